// Prices a private asset by hand.

import { post, tokenPath } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { blame, setValues, textField, valuesOf } from "./fields.js";
import { tokenPicker } from "./picker.js";
import { action } from "./states.js";

export function priceForm(id, initial, saved) {
  const trouble = h("div");
  const form = h(
    "form.price-form",
    { onsubmit: action(trouble, save) },
    h(
      "div.fields",
      textField("Price of one", "price", { inputmode: "decimal", required: true, placeholder: "12.50" }),
      tokenPicker("Currency", "baseTokenId", "USD"),
      textField("Effective (UTC)", "at", { placeholder: "Now, or 2024-06-03" }),
      textField("Reason", "reason", { maxlength: 500, placeholder: "Optional" }),
      h("button.primary", "Save price"),
    ),
    trouble,
  );

  async function save() {
    const { at, ...rest } = valuesOf(form);
    try {
      const edit = await post(tokenPath(id, "/price-edits"), { ...rest, at: at || null });
      setValues(form, { baseTokenId: rest.baseTokenId });
      await saved(edit);
    } catch (error) {
      blame(form, error);
      throw error;
    }
  }

  setValues(form, initial);
  return form;
}
