// Labelled controls, and a form's values.

import { h, uniqueId } from "../lib/dom.js";

// Amounts and times are text: the browser's own number and date controls use floats and the local zone.
export function textInput(name, attributes = {}) {
  return h("input", {
    name,
    type: "text",
    autocomplete: "off",
    autocapitalize: "off",
    spellcheck: "false",
    ...attributes,
  });
}

export function labelled(label, control, ...after) {
  control.id = uniqueId();
  return h(
    "div.field",
    { "data-name": control.name },
    h("label", { for: control.id }, label),
    control,
    after,
  );
}

export function textField(label, name, attributes) {
  return labelled(label, textInput(name, attributes));
}

// Choices are `[value, text]`.
export function choiceField(label, name, choices) {
  return labelled(
    label,
    h(
      "select",
      { name },
      choices.map(([value, text]) => h("option", { value }, text)),
    ),
  );
}

export function valuesOf(form) {
  return Object.fromEntries([...new FormData(form)].map(([name, value]) => [name, value.trim()]));
}

export function setValues(form, values) {
  for (const control of form.querySelectorAll("[name]")) {
    const value = values[control.name] ?? "";
    // A link may hold a value that is not on offer. The form must still show what was asked.
    if (control.options && ![...control.options].some((option) => option.value === value)) {
      control.append(h("option", { value }, value));
    }
    control.value = value;
    control.ariaInvalid = null;
  }
}

// Marks the control that a problem document blames.
export function blame(form, error) {
  for (const control of form.querySelectorAll("[name]")) {
    control.ariaInvalid = control.name === error?.document?.field ? "true" : null;
  }
}
