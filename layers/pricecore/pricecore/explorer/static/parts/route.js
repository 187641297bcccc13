// A conversion's legs, drawn as a line from token to token.

import { h } from "../lib/dom.js";
import { linkTo } from "../lib/links.js";
import { segmentOf, symbol, symbolOf, typeOf } from "../lib/names.js";
import { brief, grouped } from "../lib/numbers.js";
import { ageText, time } from "../lib/times.js";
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
  const binds = leg.timestamp === effectiveAt;
  const factor = brief(leg.price, 9);
  const name = `${INSPECT}: ${symbolOf(leg.tokenId)} in ${symbolOf(leg.baseTokenId)}`;
  return h(
    `li.leg${binds ? ".binding" : ""}${binds && stale ? ".stale" : ""}`,
    stop(leg.inverted ? leg.baseTokenId : leg.tokenId),
    h(
      "div.track",
      h("span.factor", `${leg.inverted ? "÷" : "×"} ${factor}${factor === grouped(leg.price) ? "" : "…"}`),
    ),
    h(
      "div.evidence",
      h(
        "div.age",
        h("span", ageText(leg.timestamp, at)),
        binds && badge("Binding", stale ? "warn" : "accent"),
      ),
      h("div.strong", priceOf(leg)),
      h("div", h("bdi", leg.source), ` · ${leg.granularity}`),
      h("div", time(leg.timestamp)),
      h("button.link", { type: "button", "aria-label": name, onclick: () => inspect(leg) }, INSPECT),
    ),
  );
}

function stop(id) {
  const kind = segmentOf(id) || typeOf(id);
  return h("a.stop", { href: linkTo("token", { id }) }, symbol(id), h("small", kind));
}
