// Headings, cards, tables and badges.

import { h } from "../lib/dom.js";

export function heading(title, lead, ...actions) {
  return h(
    "header.heading",
    h("div", h("h1", title), h("p", lead)),
    actions.length > 0 && h("div.actions", actions),
  );
}

export function card(title, note, ...body) {
  return h("section.card", h("header", h("h2", title), note && h("p", note)), body);
}

export function badge(text, tone = "plain") {
  return h(`span.badge.${tone}`, text);
}

// Rows are `[name, value]`. One without a value is left out.
export function facts(rows) {
  const given = rows.filter(([, value]) => value);
  return h(
    "dl.facts",
    given.map(([name, value]) => h("div", h("dt", name), h("dd", value))),
  );
}

// Columns are `[heading, cell, class]`. On a phone each row becomes a list, labelled from `data-label`.
export function table(columns, rows) {
  const tag = (name, kind) => (kind ? `${name}.${kind}` : name);
  const head = columns.map(([label, , kind]) => h(tag("th", kind), { scope: "col" }, label));
  const cells = (row) =>
    columns.map(([label, cell, kind]) => h(tag("td", kind), { "data-label": label }, h("div", cell(row))));
  return h(
    "table",
    h("thead", h("tr", head)),
    h(
      "tbody",
      rows.map((row) => h("tr", cells(row))),
    ),
  );
}

export function twoLines(first, second) {
  return [h("div", first), second && h("div.muted.small", second)];
}
