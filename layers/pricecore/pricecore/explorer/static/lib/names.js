// What a token's id says about it.

import { h } from "./dom.js";
import { linkTo } from "./links.js";

// These two mirror `MANUAL_TYPES` and `SCAM_THRESHOLD`, and a test holds them equal.
export const MANUAL_TYPES = ["other", "private-company"];
export const SCAM_THRESHOLD = 0.35;

const LONGEST_ADDRESS = 20;

const unescaped = (text) =>
  text.replace(/~([2-7][0-9A-F])/gi, (_, hex) => String.fromCharCode(parseInt(hex, 16)));

export const typeOf = (id) => id.split(":")[0];
export const symbolOf = (name) => (name.includes(":") ? unescaped(name.split(":")[1]) : name);
export const segmentOf = (id) => shortened(unescaped(id.split(":")[2] ?? ""));
export const isPricedManually = (id) => MANUAL_TYPES.includes(typeOf(id));
export const isSuspectedScam = (token) => token.isScamProbability >= SCAM_THRESHOLD;

export function shortened(address) {
  return address.length > LONGEST_ADDRESS ? `${address.slice(0, 12)}…${address.slice(-4)}` : address;
}

// Isolated, so that a right-to-left symbol cannot reorder the numbers beside it.
export function symbol(name) {
  return h("bdi", { title: name }, symbolOf(name));
}

// With its segment, which is all that tells a lookalike from the real thing.
export function tokenLink(id) {
  // Jobs and changes also name rate sets and their currencies, as `rates.nbp` and `rates.nbp:USD`. These have no page.
  const [, set, code] = id.match(/^rates\.([^:]+):?(.*)/) ?? [];
  if (set) return h("span.token", code || set, " ", h("small", code ? set : "rate set"));
  const segment = segmentOf(id);
  return h("a.token", { href: linkTo("token", { id }) }, symbol(id), segment && [" ", h("small", segment)]);
}

export function pairOf({ tokenId, baseTokenId }) {
  return [tokenLink(tokenId), " / ", tokenLink(baseTokenId)];
}
