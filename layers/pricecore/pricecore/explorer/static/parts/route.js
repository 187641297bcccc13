// A conversion's legs, drawn as a line from token to token.

import { h } from "../lib/dom.js";
import { linkTo } from "../lib/links.js";
import { segmentOf, symbol, symbolOf, typeOf } from "../lib/names.js";
import { brief, grouped } from "../lib/numbers.js";
import { ageText, dayOf, isClose, time } from "../lib/times.js";
import { badge } from "./layout.js";

const INSPECT = "See versions or correct";

// `inspect(leg)` is called when someone asks for a leg's versions.
export function route(conversion, inspect) {
  const { legs, to } = conversion;
  const steps = legs.map((leg) => step(leg, conversion, inspect));
  return h("ol.route", { "aria-label": "Route", "data-legs": legs.length }, steps, h("li.end", stop(to)));
}

// A stored row, with every digit.
export function priceOf({ tokenId, baseTokenId, price }) {
  return ["1 ", symbol(tokenId), " = ", grouped(price), " ", symbol(baseTokenId)];
}

function step(leg, { at, effectiveAt, stale }, inspect) {
  // Legs of the same age bind together.
  const binds = leg.rateSet ? leg.stale : !leg.link && leg.timestamp === effectiveAt;
  const factor = brief(leg.price, 9);
  return h(
    `li.leg${leg.link ? ".fixed" : ""}${binds ? ".binding" : ""}${binds && stale ? ".stale" : ""}`,
    stop(leg.inverted ? leg.baseTokenId : leg.tokenId),
    h(
      "div.track",
      h("span.factor", `${leg.inverted ? "÷" : "×"} ${factor}${factor === grouped(leg.price) ? "" : "…"}`),
    ),
    h(
      "div.evidence",
      leg.link ? linkEvidence(leg) : leg.rateSet ? citation(leg) : priceEvidence(leg, at, stale, binds, inspect),
    ),
  );
}

function priceEvidence(leg, at, stale, binds, inspect) {
  const name = `${INSPECT}: ${symbolOf(leg.tokenId)} in ${symbolOf(leg.baseTokenId)}`;
  const onclick = () => inspect({ ...leg, price: leg.tradedPrice ?? leg.price });
  return [
    h("div.age", h("span", ageText(leg.timestamp, at)), binds && badge("Binding", stale ? "warn" : "accent")),
    h("div.strong", priceOf(leg)),
    scaling(leg),
    h("div", h("bdi", leg.source), ` · ${leg.granularity}`),
    h("div", time(leg.timestamp)),
    h("button.link", { type: "button", "aria-label": name, onclick }, INSPECT),
  ];
}

// A set's rate is cited, and has no age. It is not a market price, so it cannot be corrected here.
function citation(leg) {
  const { period, stale, publisher, rateRule, rateCount, tableNumber } = leg;
  return [
    h("div.age", h("span", `For ${period}`), stale && badge("Stale", "warn")),
    h("div.strong", priceOf(leg)),
    scaling(leg),
    h("div", h("bdi", publisher), ` · ${rateRule}`),
    rateCount && h("div", `Mean of ${rateCount}`),
    tableNumber && h("div", "Table ", h("bdi", tableNumber)),
  ];
}

function linkEvidence(leg) {
  const { tokenId, baseTokenId, kind, ratio, from, until, builtIn } = leg.link;
  const [units, baseUnits] = ratio.split(":").map(grouped);
  const day = (iso, isWhole) => time(iso, isWhole ? dayOf(iso) : undefined);
  return [
    h("div.age", h("span", "Fixed ratio"), builtIn && badge("Built in")),
    h("div.strong", units, " ", symbol(tokenId), " = ", baseUnits, " ", symbol(baseTokenId)),
    scaling(leg),
    h("div", `link · ${kind}`),
    h("div", "From ", day(from, from.endsWith("T00:00:00.000Z")), until && [" until ", day(until, isClose(until))]),
  ];
}

function scaling({ splits, tradedPrice }) {
  const each = ({ tokenId, ratio, on }, index) => [index ? " and " : "", symbol(tokenId), `’s ${ratio} split on ${on}`];
  return splits && h("div", `Scaled from ${grouped(tradedPrice)} for `, splits.map(each));
}

function stop(id) {
  const kind = segmentOf(id) || typeOf(id);
  return h("a.stop", { href: linkTo("token", { id }) }, symbol(id), h("small", kind));
}
