// What the list of changes, one change's page and a price's versions all say about a change.

import { h } from "../lib/dom.js";
import { linkTo } from "../lib/links.js";
import { grouped } from "../lib/numbers.js";
import { badge } from "../parts/layout.js";

export const KINDS = {
  import: "Import",
  restore: "Restore",
  record: "Recorded prices",
  edit: "Manual price",
  correction: "Correction",
  acceptance: "Accepted prices",
  withdrawal: "Withdrawal",
  link: "Link",
  split: "Split",
  backfill: "Backfill",
  undo: "Undo",
  sync: "Sync",
  automatic: "Automatic run",
  index: "Index tick",
};
const COUNTS = ["added", "changed", "removed", "outranked"];

export const kindOf = ({ kind }) => KINDS[kind] ?? kind;
export const changeLink = (id, ...text) => h("a", { href: linkTo("change", { id }) }, text);

// Of a whole change, or of one of its pairs.
export function countsOf(effects) {
  const counts = COUNTS.filter((name) => effects[name]);
  const said = counts.map((name) => `${grouped(String(effects[name]))} ${name}`).join(", ");
  return said || effects.ratios?.[0] || "No price altered";
}

export function changeBadge({ status, undoneBy }) {
  if (undoneBy) return badge("Undone");
  return status !== "done" && badge("Unfinished", "warn");
}
