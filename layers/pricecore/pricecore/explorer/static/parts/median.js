// The median index: each market's paths around its median.

import { get } from "../lib/api.js";
import { fill, h, svg } from "../lib/dom.js";
import { brief, counted, fixed, grouped, percent, placesFor } from "../lib/numbers.js";
import { time } from "../lib/times.js";
import { badge, table } from "./layout.js";
import { empty, withCommands } from "./states.js";

// A map may have 2,000 markets.
const AT_A_TIME = 24;
// How far from the middle of its cell the furthest path is drawn, in percent.
const REACH = 44;
// The scale is never finer than this, so that paths which agree look as if they do.
const LEAST_OFFSET = 0.0025;

export async function medianIndex(wanted, signal) {
  const { at, prices, missing } = await get("/v1/index/prices", {}, signal);
  const all = [...Object.keys(prices), ...Object.keys(missing)];
  if (!all.length) {
    const advice =
      "Load one with `pricecore markets set MAP.json`, then keep it ticking with `pricecore serve --jobs`.";
    return empty("No market map", advice);
  }
  const names = all.filter((name) => name.includes(wanted.toUpperCase()));
  if (!names.length) return empty("No market matches", "Shorten the filter, or clear it.");
  const grid = h("div.markets");
  const more = h("p.more", h("button", { type: "button", onclick: showMore }, "Show more"));
  function showMore() {
    const next = names.slice(grid.children.length, grid.children.length + AT_A_TIME);
    grid.append(
      ...next.map((name) => (name in prices ? market(name, prices[name]) : unpriced(name, missing[name]))),
    );
    if (grid.children.length === names.length) fill(more);
  }
  showMore();
  const summary = `${Object.keys(prices).length} of ${counted(all.length, "market")} priced`;
  return [
    h("p.muted.small", summary, at && [" at ", time(at)], ". The line is the median, and each dot a path."),
    grid,
    more,
  ];
}

function market(name, { price, spread, paths, dropped }) {
  const offset = (path) => Number(path.price) / Number(price) - 1;
  const furthest = Math.max(LEAST_OFFSET, ...paths.map((path) => Math.abs(offset(path))));
  const columns = [
    [
      "Path",
      (path) => [
        h("div", h("bdi", path.provider)),
        h("div.muted.small", { title: working(path) }, via(path)),
      ],
    ],
    [
      `Median ±${(100 * furthest).toFixed(2)}%`,
      (path) => dot(50 + (REACH * offset(path)) / furthest),
      "strip",
    ],
    ["Price", (path) => h("span", { title: path.price }, fixed(path.price, placesFor(price))), "number"],
  ];
  const reason = (path) =>
    h("p.small.muted", badge("Dropped", "warn"), ` ${path.provider} ${path.ticker}: ${path.reason}`);
  return h(
    "article.card.market",
    h(
      "header",
      h(
        "div",
        h("h3", name),
        h("p.muted.small", `${counted(paths.length, "path")} · spread ${percent(spread, 3)}`),
      ),
      h("span.figure", { title: price }, brief(price)),
    ),
    table(columns, paths),
    dropped.map(reason),
  );
}

function unpriced(name, why) {
  const sentence = why[0].toUpperCase() + why.slice(1);
  return h(
    "article.card.market",
    h("header", h("h3", name), badge("No price", "warn")),
    h("p.muted", withCommands(sentence)),
  );
}

function via({ ticker, invert, normalizeBy }) {
  return `${invert ? "1 ÷ " : ""}${ticker}${normalizeBy ? ` × ${normalizeBy}` : ""}`;
}

function working({ quote, invert, normalizerPrice }) {
  return `${invert ? "1 ÷ " : ""}${grouped(quote)}${normalizerPrice ? ` × ${grouped(normalizerPrice)}` : ""}`;
}

function dot(position) {
  const x = `${position}%`;
  return svg(
    "svg",
    { "aria-hidden": "true" },
    svg("line.median", { x1: "50%", x2: "50%", y2: "100%" }),
    svg("line.stem", { x1: "50%", x2: x, y1: "50%", y2: "50%" }),
    svg("circle", { cx: x, cy: "50%", r: 4.5 }),
  );
}
