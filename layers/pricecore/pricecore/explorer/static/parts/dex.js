// The DEX index: each token's pools, by weight.

import { h } from "../lib/dom.js";
import { shortened } from "../lib/names.js";
import { brief, counted, fixed, percent, placesFor } from "../lib/numbers.js";
import { ago, time, timeText } from "../lib/times.js";
import { table, twoLines } from "./layout.js";
import { paged } from "./paged.js";
import { empty, notice } from "./states.js";

const PAGE = 12;

export function dexIndex(filter, signal) {
  return paged(
    "/v1/dex/tokens",
    { ...filter, limit: PAGE },
    "tokens",
    signal,
    (tokens, { at, leftOut, feeds }) => {
      const advice = filter.token
        ? "The filter needs a whole symbol or address here. Clear it to see every token."
        : "Add some with `pricecore trades import FILE`, or list pools in `PRICECORE_DEX_POOLS`.";
      return h(
        "div.stack",
        h(
          "p.muted.small",
          "The hour up to ",
          time(at),
          ". A pool’s weight is its share of volume, where a trade counts half as much every 30 minutes.",
        ),
        tokens.length
          ? tokens.map((token) => pricedToken(token, at))
          : empty("No priced trades in this hour", advice),
        leftOut.length > 0 && notice("warn", "Pools left out", leftOut.map(leftOutLine)),
        feeds.filter((feed) => feed.error || feed.missed.length).map(feedTrouble),
      );
    },
  );
}

function pricedToken({ symbol, network, address, priceUsd, volume, pools }, at) {
  const columns = [
    [
      "Pool",
      (pool) =>
        twoLines(
          [h("bdi", symbol), " / ", h("bdi", pool.quoteToken.symbol)],
          [h("bdi", pool.protocol), " ", place(pool.pool)],
        ),
      "quarter",
    ],
    ["Weight", ({ ranking }) => weight(ranking.weight), "quarter"],
    [
      "Price, USD",
      (pool) => h("span", { title: pool.priceUsd }, fixed(pool.priceUsd, placesFor(priceUsd))),
      "number",
    ],
    ["Volume, USD", (pool) => fixed(pool.volume.usd, 0), "number"],
    ["Last trade", (pool) => twoLines(ago(pool.lastTradeAt, at), counted(pool.trades, "trade")), "number"],
  ];
  const about = [`${network} · `, place(address), ` · ${fixed(volume.usd, 0)} USD traded`];
  return h(
    "article.card.pools",
    h(
      "header",
      h("div", h("h3", h("bdi", symbol)), h("p.muted.small", about)),
      h("span.figure", { title: priceUsd }, `${brief(priceUsd)} USD`),
    ),
    table(columns, pools),
  );
}

function weight(share) {
  return h(
    "div.weight",
    h("progress", { value: share, max: 1, "aria-hidden": "true" }),
    h("span", percent(share, 1)),
  );
}

function place(address) {
  return h("span.digits", { title: address }, shortened(address));
}

function leftOutLine({ symbol, network, pool, reason }) {
  return h("p", h("bdi", symbol), ` on ${network}, `, place(pool), `: ${reason}`);
}

function feedTrouble({ network, pool, error, missed }) {
  const gap = ({ start, end }) =>
    h("p", `It missed trades from ${timeText(start)} to ${timeText(end)}, so its weight is too low.`);
  return notice(
    "warn",
    `The feed of ${shortened(pool)} on ${network}`,
    error && h("p", error),
    missed.map(gap),
  );
}
