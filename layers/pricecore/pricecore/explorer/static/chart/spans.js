// Cuts a series into spans: runs of points with the same route and the same freshness.

import { symbolOf } from "../lib/names.js";

// A span is `{ first, last, state, route }`, by index. `route` is null in a gap, and shared by spans that share it.
export function spansOf(points) {
  const [spans, routes] = [[], new Map()];
  points.forEach((point, index) => {
    if (point && !routes.has(point.path))
      routes.set(point.path, { number: routes.size + 1, name: routeName(point) });
    const [state, route] = point ? [point.stale ? "stale" : "fresh", routes.get(point.path)] : ["gap", null];
    const open = spans.at(-1);
    if (open?.state === state && open.route === route) open.last = index;
    else spans.push({ first: index, last: index, state, route });
  });
  return { spans, routes: [...routes.values()] };
}

// The spans that start on another route than the one before.
export function routeChanges(spans) {
  return spans.filter(
    ({ route }, index) => route && spans[index - 1]?.route && spans[index - 1].route !== route,
  );
}

export function routeName({ from, legs }) {
  const stops = [from, ...legs.map((leg) => (leg.inverted ? leg.tokenId : leg.baseTokenId))];
  return stops.map(symbolOf).join(" → ") + (legs.length === 1 && legs[0].inverted ? " (inverted)" : "");
}
