// Loading, empty and failed. Each says what to do next.

import { Problem } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { askAgain } from "../lib/links.js";

// Fills a region with what `work` gives, unless a newer question has taken over by then.
export async function load(region, signal, doing, work, explain = (error) => failure(error, askAgain)) {
  // The old answer goes at once: it must never stand under the new question.
  fill(region, h("p.loading", { role: "status" }, `${doing}…`));
  region.ariaBusy = "true";
  let content;
  try {
    content = await work();
  } catch (error) {
    content = signal.aborted ? null : explain(error);
  }
  if (signal.aborted) return;
  region.ariaBusy = null;
  fill(region, content);
}

export function empty(title, ...advice) {
  return h("div.empty", h("h3", title), h("p", advice.map(withCommands)));
}

export function notice(tone, title, ...body) {
  return h(`div.notice.${tone}`, { role: tone === "bad" ? "alert" : "status" }, h("strong", title), body);
}

export function failure(error, retry) {
  if (!(error instanceof Problem)) {
    console.error(error);
    return notice("bad", "The page went wrong", h("p", `${error}. Reload it, or ask on the command line.`));
  }
  const { title, detail, status } = error.document;
  // Asking again will not mend the question itself.
  const worthRetrying = retry && !(status < 500);
  const again = worthRetrying && h("p", h("button", { type: "button", onclick: retry }, "Try again"));
  return notice("bad", title, h("p", withCommands(detail)), again);
}

// The API's messages put a command in backticks, or after "Try:".
export function withCommands(text) {
  if (typeof text !== "string") return text;
  const parts = text.replace(/Try: (pricecore .*)$/, "Try: `$1`").split("`");
  return parts.map((part, index) => (index % 2 ? h("code", part) : part));
}

// A listener that runs `work` one at a time, and shows its failure in `region`.
export function action(region, work) {
  let busy = false;
  return async (event) => {
    event.preventDefault();
    if (busy) return;
    const control = event.submitter ?? event.currentTarget;
    // Not `disabled`, which would drop the keyboard's focus.
    [busy, control.ariaDisabled] = [true, "true"];
    fill(region);
    try {
      await work();
    } catch (error) {
      if (error.name !== "AbortError") fill(region, failure(error));
    } finally {
      [busy, control.ariaDisabled] = [false, null];
    }
  };
}
