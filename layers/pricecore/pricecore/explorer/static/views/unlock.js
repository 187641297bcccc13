// Asks for the server's access token.

import { setAccessToken } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { textField, valuesOf } from "../parts/fields.js";
import { heading } from "../parts/layout.js";
import { notice } from "../parts/states.js";

export function unlockForm(refused, unlocked) {
  function onsubmit(event) {
    event.preventDefault();
    setAccessToken(valuesOf(event.target).secret);
    unlocked();
  }

  // A header can carry no other characters.
  const rules = { type: "password", required: true, pattern: "\\s*[!-~]+\\s*" };
  return h(
    "div.narrow",
    heading(
      "This server is locked",
      "Its access token is kept until this tab closes, and never goes into a link.",
    ),
    h(
      "form.card",
      { onsubmit },
      h("div.fields", textField("Access token", "secret", rules), h("button.primary", "Unlock")),
      refused &&
        notice("bad", "That token was refused", h("p", "Ask whoever runs the server for the current one.")),
    ),
  );
}
