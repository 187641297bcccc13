// Every write that altered prices, newest first.

import { KINDS, changeBadge, changeLink, countsOf, kindOf } from "../changes/labels.js";
import { fill, h } from "../lib/dom.js";
import { go, only } from "../lib/links.js";
import { pairOf } from "../lib/names.js";
import { counted } from "../lib/numbers.js";
import { time } from "../lib/times.js";
import { choiceField, setValues, valuesOf } from "../parts/fields.js";
import { heading, table, twoLines } from "../parts/layout.js";
import { paged } from "../parts/paged.js";
import { empty, load } from "../parts/states.js";

const PAGE = 25;
const COLUMNS = [
  [
    "Change",
    (change) => [h("strong", changeLink(change.id, kindOf(change))), " ", changeBadge(change)],
    "sixth",
  ],
  ["What it did", (change) => twoLines([countsOf(change), where(change)], from(change))],
  ["Why", ({ reason }) => reason && h("bdi", reason), "quarter"],
  ["By", ({ author, at }) => twoLines(h("bdi", author), time(at))],
];

export default { title: "Changes", mount };

function mount(root) {
  const form = h(
    "form.card",
    { onchange: () => go("changes", valuesOf(form), { replace: true }) },
    h(
      "div.fields",
      choiceField("Show", "all", [
        ["", "People’s"],
        ["true", "Routine ones too"],
      ]),
      choiceField("Kind", "kind", [["", "Any kind"], ...Object.entries(KINDS)]),
    ),
  );
  const result = h("div");
  const lead = "Every write that altered prices, newest first. Open one to check it or undo it.";
  fill(root, heading("Changes", lead), form, result);

  return (given, signal) => {
    const question = only(given, ["all", "kind"]);
    setValues(form, question);
    const advice = "Imports, backfills and corrections are listed here. Syncs and index ticks are routine.";
    const draw = (changes) =>
      changes.length ? table(COLUMNS, changes) : empty("No such changes yet", advice);
    load(result, signal, "Listing changes", async () =>
      h("section.card", await paged("/v1/changes", { ...question, limit: PAGE }, "changes", signal, draw)),
    );
  };
}

function where({ pairCount, pairs }) {
  return pairCount > 0 && [" in ", pairCount === 1 ? pairOf(pairs[0]) : counted(pairCount, "pair")];
}

function from({ undoes, origin, sources }) {
  if (undoes) return changeLink(undoes, "The change that it undid");
  return h("bdi", origin ?? sources.join(", "));
}
