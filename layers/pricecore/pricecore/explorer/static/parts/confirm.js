// A button that asks before it acts.

import { fill, h } from "../lib/dom.js";
import { valuesOf } from "./fields.js";
import { action } from "./states.js";

// `work(values)` is given the values of `fields`. Cancel or Esc puts the button back.
export function confirmed(label, { question, fields, yes }, work) {
  const [region, trouble] = [h("div"), h("div")];
  const button = h("button", { type: "button", onclick: ask }, label);
  const no = h("button", { type: "button", onclick: cancel }, "Cancel");
  const form = h(
    "form.confirm",
    {
      "aria-label": label,
      onsubmit: action(trouble, () => work(valuesOf(form))),
      onkeydown: ({ key }) => key === "Escape" && cancel(),
    },
    h("p", { role: "alert" }, question),
    h("div.fields", fields, h("button.primary", yes), no),
    trouble,
  );

  // The focus goes to Cancel, so that pressing Enter twice confirms nothing.
  function ask() {
    fill(trouble);
    fill(region, form);
    no.focus();
  }

  function cancel() {
    fill(region, button);
    button.focus();
  }

  return fill(region, button);
}
