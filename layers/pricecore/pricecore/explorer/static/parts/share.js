// Copies a link to a question. Its times are pinned by the caller, so that "now" is the same for whoever opens it.

import { h } from "../lib/dom.js";
import { linkTo } from "../lib/links.js";

export function shareButton(view, question) {
  const link = linkTo(view, question);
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
