// The chart with its read-out and legend. The pointer and the keyboard move one cursor.

import { fill, h } from "../lib/dom.js";
import { symbol, symbolOf } from "../lib/names.js";
import { brief } from "../lib/numbers.js";
import { ageText, moment, timeText } from "../lib/times.js";
import { badge } from "../parts/layout.js";
import { plot, routeClass } from "./plot.js";
import { routeName } from "./spans.js";

// `linkAt(index)` is the address that explains one point.
export function chart(series, { spans, routes }, linkAt, actions, signal) {
  const last = series.times.length - 1;
  const label = `${symbolOf(series.from)} in ${symbolOf(series.to)} over time`;
  const slider = {
    role: "slider",
    tabindex: 0,
    "aria-label": label,
    "aria-valuemin": 0,
    "aria-valuemax": last,
  };
  const [canvas, reading] = [h("div.plot", slider), h("div.readout")];
  let [drawn, cursor, drawnWidth] = [null, last, 0];

  function moveTo(index) {
    cursor = Math.min(last, Math.max(0, index));
    drawn?.mark(cursor);
    fill(reading, readout(series, cursor, linkAt(cursor)));
    canvas.ariaValueNow = cursor;
    canvas.ariaValueText = spoken(series, cursor);
  }

  function follow(event) {
    const x = event.clientX - canvas.getBoundingClientRect().left;
    const distances = drawn.xs.map((each) => Math.abs(each - x));
    moveTo(distances.indexOf(Math.min(...distances)));
  }

  function onKey(event) {
    const starts = spans.map((span) => span.first);
    const targets = {
      ArrowLeft: cursor - 1,
      ArrowDown: cursor - 1,
      ArrowRight: cursor + 1,
      ArrowUp: cursor + 1,
      PageUp: starts.findLast((start) => start < cursor) ?? 0,
      PageDown: starts.find((start) => start > cursor) ?? last,
      Home: 0,
      End: last,
    };
    if (event.key === "Enter") location.hash = linkAt(cursor);
    if (!(event.key in targets) || event.altKey || event.metaKey) return;
    event.preventDefault();
    moveTo(targets[event.key]);
  }

  // Drawn in the next frame, since changing the height from inside the observer would set it off again.
  const resizing = new ResizeObserver(() => requestAnimationFrame(draw));
  function draw() {
    if (!canvas.clientWidth || canvas.clientWidth === drawnWidth) return;
    drawnWidth = canvas.clientWidth;
    drawn = plot(series, spans, drawnWidth);
    drawn.picture.addEventListener("pointermove", follow);
    drawn.picture.addEventListener("pointerdown", follow);
    // A finger has no hover, so its tap only reads.
    drawn.picture.addEventListener(
      "click",
      (event) => event.pointerType === "mouse" && (location.hash = linkAt(cursor)),
    );
    fill(canvas, drawn.picture);
    moveTo(cursor);
  }

  resizing.observe(canvas);
  signal.addEventListener("abort", () => resizing.disconnect());
  canvas.addEventListener("keydown", onKey);
  moveTo(last);
  return h("div.chart", reading, canvas, legend(routes, series.splits), h("div.actions", actions));
}

function readout({ from, to, times, points }, index, href) {
  const point = points[index];
  const basis = point && `${routeName(point)} · ${ageText(point.effectiveAt, point.at)} · `;
  return [
    h("p.asked", "1 ", symbol(from), " at ", moment(times[index])),
    h(
      "p.worth",
      point ? [brief(point.rate), " ", symbol(to)] : "No route",
      point?.stale && badge("Stale", "warn"),
    ),
    h("p.muted.small", basis, h("a", { href }, "Explain this point")),
  ];
}

function spoken({ to, times, points }, index) {
  const point = points[index];
  const worth =
    point && `${brief(point.rate)} ${symbolOf(to)}${point.stale ? ", stale" : ""}, ${routeName(point)}`;
  return `${timeText(times[index])}: ${worth ?? "no route"}`;
}

export function routeKey(route) {
  return [h(`span.key.numbered.${routeClass(route)}`, route.number), route.name];
}

function legend(routes, splits) {
  const states = { fresh: "Fresh", stale: "Stale", gap: "No route", change: "Route change" };
  return h(
    "div.legend",
    h(
      "ul",
      Object.entries(states).map(([state, name]) => h("li", h(`span.key.${state}`), name)),
    ),
    h(
      "ul",
      routes.map((route) => h("li", routeKey(route))),
      splits.map(({ tokenId, ratio, on }) => h("li", h("span.key.split"), `${symbolOf(tokenId)} split ${ratio} on ${on}`)),
    ),
  );
}
