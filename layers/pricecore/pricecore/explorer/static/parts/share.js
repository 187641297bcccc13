// Copies a link to a question. Its times are pinned, so that whoever opens it gets the same answer, however much later.

import { h } from "../lib/dom.js";
import { linkTo } from "../lib/links.js";
import { dayOf } from "../lib/times.js";

// The caller pins the time asked for. `now` is the server's time of the answer, and pins which prices were known.
export function shareButton(view, question, now) {
  // Today's date means now, which moves.
  const isPinned = question.knownAt && question.knownAt.trim() !== dayOf(now);
  const link = linkTo(view, isPinned ? question : { ...question, knownAt: now });
  const button = h("button", { type: "button", "aria-live": "polite", onclick: copy }, "Copy link");

  async function copy() {
    try {
      await navigator.clipboard.writeText(`${location.origin}/${link}`);
      button.textContent = "Link copied";
    } catch {
      // Browsers lend the clipboard only to https and loopback.
      history.replaceState(null, "", link);
      button.textContent = "Copy it from the address bar";
    }
  }

  return button;
}
