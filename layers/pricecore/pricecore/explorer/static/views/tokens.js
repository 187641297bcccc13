// The catalogue.

import { getAll } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { askAgain, go, only } from "../lib/links.js";
import { tokenLink } from "../lib/names.js";
import { choiceField, setValues, textField, valuesOf } from "../parts/fields.js";
import { card, heading, table } from "../parts/layout.js";
import { paged } from "../parts/paged.js";
import { empty, failure, load } from "../parts/states.js";
import { tokenBadges } from "../parts/token-badges.js";

const PAGE = 25;
const PAUSE_MS = 150;
const HOW_TO_ADD = "Add one with `pricecore tokens add SYMBOL --type TYPE`, or import its prices.";
const COLUMNS = [
  ["Symbol", (token) => tokenLink(token.id), "quarter"],
  ["Name", (token) => h("bdi", token.name)],
  ["Type", (token) => token.typeId, "sixth"],
  ["Standing", tokenBadges, "sixth"],
];

export default { title: "Tokens", mount };

function mount(root) {
  let typing;
  const search = (event) => {
    event.preventDefault();
    clearTimeout(typing);
    typing = setTimeout(() => form.isConnected && go("tokens", valuesOf(form), { replace: true }), PAUSE_MS);
  };
  const form = h(
    "form.card",
    { role: "search", oninput: search, onsubmit: search },
    h(
      "div.fields",
      textField("Symbol starts with", "prefix", { type: "search", placeholder: "BTC, US…" }),
      choiceField("Type", "type", [["", "Any type"]]),
    ),
  );
  const [result, trouble] = [h("div.stack"), h("div")];
  fill(
    root,
    heading("Tokens", "Every asset that this store can price, and who says what it is."),
    form,
    trouble,
    result,
  );
  offerTypes(form.elements.type).catch((error) => fill(trouble, failure(error, askAgain)));

  return (given, signal) => {
    const question = only(given, ["prefix", "type"]);
    // Rewriting the field that is being typed in would drop its trailing space and move its caret.
    if (JSON.stringify(only(valuesOf(form), ["prefix", "type"])) !== JSON.stringify(question))
      setValues(form, question);
    load(result, signal, "Listing tokens", () => Promise.all(lists(question, signal)));
  };
}

async function offerTypes(select) {
  for (const { id, name } of await getAll("/v1/token-types", "tokenTypes")) {
    const option =
      [...select.options].find(({ value }) => value === id) ?? select.appendChild(h("option", { value: id }));
    option.textContent = name;
  }
}

function lists(question, signal) {
  async function list(title, note, filter, none) {
    const draw = (tokens) => (tokens.length ? table(COLUMNS, tokens) : empty(none, HOW_TO_ADD));
    return card(title, note, await paged("/v1/tokens", { ...filter, limit: PAGE }, "tokens", signal, draw));
  }

  if (question.prefix || question.type) return [list("Matches", null, question, "No token matches")];
  return [
    list("Added to this store", null, { builtIn: false }, "None yet"),
    list(
      "Built in",
      "Five major coins, and every currency that ISO 4217 lists or has listed.",
      { builtIn: true },
      "None",
    ),
  ];
}
