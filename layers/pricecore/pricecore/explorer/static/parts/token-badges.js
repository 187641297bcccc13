// A token's standing, at a glance.

import { h } from "../lib/dom.js";
import { isPricedManually, isSuspectedScam } from "../lib/names.js";
import { badge } from "./layout.js";

export function tokenBadges(token) {
  return h(
    "span.badges",
    isSuspectedScam(token) && badge("Suspected scam", "bad"),
    token.isVerified && badge("Verified", "good"),
    !token.isActive && badge("Inactive"),
    isInCooldown(token) && badge("In cooldown", "warn"),
    isPricedManually(token.id) && badge("Priced by hand", "accent"),
  );
}

export function isInCooldown({ unpriceableUntil }) {
  return Date.parse(unpriceableUntil) > Date.now();
}
