// Accepts or rejects a price that is held back.

import { post } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { confirmed } from "../parts/confirm.js";
import { badge } from "../parts/layout.js";
import { action } from "../parts/states.js";
import { changeLink } from "./labels.js";

export function heldVerdict({ tokenId, baseTokenId, timestamp, source }) {
  const trouble = h("div");
  const decide = async (verb, outcome) => {
    const selection = { token: tokenId, base: baseTokenId, at: timestamp, source };
    const { changeId } = await post(`/v1/held-prices/${verb}`, selection);
    fill(region, outcome, changeId && changeLink(changeId, "See the change")).focus({ preventScroll: true });
  };
  const accept = action(trouble, () => decide("accept", badge("Accepted", "good")));
  const asking = { question: "Discard this price? That cannot be undone.", yes: "Yes, reject it" };
  const region = h(
    "div.actions",
    { tabindex: -1 },
    h("button", { type: "button", onclick: accept }, "Accept"),
    confirmed("Reject", asking, () => decide("reject", badge("Rejected"))),
    trouble,
  );
  return region;
}
