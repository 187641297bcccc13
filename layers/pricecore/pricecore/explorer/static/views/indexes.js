// The two indexes, and what went into each price.

import { fill, h } from "../lib/dom.js";
import { go, only } from "../lib/links.js";
import { dexIndex } from "../parts/dex.js";
import { setValues, textField, valuesOf } from "../parts/fields.js";
import { heading } from "../parts/layout.js";
import { medianIndex } from "../parts/median.js";
import { load } from "../parts/states.js";

export default { title: "Indexes", mount };

function mount(root) {
  const onsubmit = (event) => {
    event.preventDefault();
    go("indexes", valuesOf(form));
  };
  const form = h(
    "form.card",
    { onsubmit },
    h(
      "div.fields",
      textField("Market or token", "token", { type: "search", placeholder: "All" }),
      textField("DEX index at (UTC)", "at", { placeholder: "Now, or 2024-06-03T14:30:00Z" }),
      h("button", "Refresh"),
    ),
  );
  const [median, dex] = [h("div.stack"), h("div.stack")];
  fill(
    root,
    heading("Indexes", "Prices that pricecore computes itself, and what went into each."),
    form,
    h("section.part", h("h2", "Median index"), median),
    h("section.part", h("h2", "DEX index"), dex),
  );

  return (given, signal) => {
    const question = only(given, ["token", "at"]);
    setValues(form, question);
    load(median, signal, "Reading the last tick", () => medianIndex(question.token ?? "", signal));
    load(dex, signal, "Weighing the pools", () => dexIndex(question, signal));
  };
}
