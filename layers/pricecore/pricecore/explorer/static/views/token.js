// One token: what it is, whether to trust it, and what prices it has.

import { changeLink } from "../changes/labels.js";
import { get, getAll, tokenPath } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { askAgain, go, linkTo } from "../lib/links.js";
import { SCAM_THRESHOLD, isPricedManually, isSuspectedScam, pairOf, symbol } from "../lib/names.js";
import { brief, grouped } from "../lib/numbers.js";
import { dayOf, time } from "../lib/times.js";
import { badge, card, facts, heading, table, twoLines } from "../parts/layout.js";
import { paged } from "../parts/paged.js";
import { priceForm } from "../parts/price-form.js";
import { priceOf } from "../parts/route.js";
import { empty, failure, load, notice } from "../parts/states.js";
import { isInCooldown, tokenBadges } from "../parts/token-badges.js";

export default {
  title: "Token",
  tab: "tokens",
  mount: (root) => (question, signal) => {
    if (!question.id) return go("tokens", {}, { replace: true });
    const page = h("div.stack");
    fill(root, h("a.back", { href: linkTo("tokens") }, "← All tokens"), page);
    load(
      page,
      signal,
      "Reading the token",
      () => describe(question.id, signal),
      (error) => failure(error, askAgain),
    );
  },
};

async function describe(name, signal) {
  const token = await get(tokenPath(name), {}, signal);
  const covered = h("div");
  const showCoverage = async () => fill(covered, await coverage(token, signal));
  const [manual] = await Promise.all([
    isPricedManually(token.id) && manualPrices(token, signal, showCoverage),
    showCoverage(),
  ]);
  const convert = h("a.button", { href: linkTo("convert", { from: token.id }) }, "Convert");
  return [
    heading([h("bdi", token.symbol), tokenBadges(token)], h("bdi", token.name), convert),
    scamSigns(token),
    h(
      "div.halves",
      card("Details", null, details(token)),
      card("Identity per provider", null, identities(token)),
    ),
    manual,
    card("Coverage", "Each pair that it is part of, from its first price to its last.", covered),
  ];
}

function details(token) {
  return facts([
    ["Id", h("span.digits", token.id)],
    ["Type", token.typeId],
    ["Market", !token.contracts.includes(token.marketSegment) && token.marketSegment],
    ["Decimals", String(token.decimals)],
    ["Contracts", token.contracts.length > 0 && token.contracts.map((each) => h("div.digits", each))],
    ["Last identified", token.enrichedAt && time(token.enrichedAt)],
    ["Last price request", token.lastPricingAttemptAt && time(token.lastPricingAttemptAt)],
    ["In cooldown until", isInCooldown(token) && time(token.unpriceableUntil)],
  ]);
}

function identities({ id, providerMetadata, pendingProviders, blockedNamespaces }) {
  const shown = (value) => (typeof value === "string" ? value : JSON.stringify(value));
  const member = ([key, value]) => h("div", h("span.muted", key), " ", h("bdi.digits", shown(value)));
  const rows = [
    ...Object.entries(providerMetadata).map(([name, members]) => [name, Object.entries(members).map(member)]),
    ...pendingProviders.map((name) => [name, badge("Could not be asked yet", "warn")]),
    ...blockedNamespaces.map((name) => [name, badge("Removed by an admin")]),
  ];
  if (rows.length) return facts(rows);
  if (isPricedManually(id)) return empty("Priced by hand", "No provider is ever asked about it.");
  return empty("No provider’s id", `To ask the providers for one, run \`pricecore tokens enrich ${id}\`.`);
}

function scamSigns(token) {
  const { id, isScamProbability, scamReasons, scamVerdictBy } = token;
  if (!scamReasons.length && !scamVerdictBy && !isSuspectedScam(token)) return null;
  const outcome = isSuspectedScam(token)
    ? "so it is left out of valuations and is not synced"
    : "so it still counts";
  const columns = [
    ["Sign", (reason) => h("code", reason.code), "quarter"],
    ["Why", (reason) => h("bdi", reason.detail)],
  ];
  return card(
    "Scam signs",
    `Its scam probability is ${isScamProbability} against a limit of ${SCAM_THRESHOLD}, ${outcome}.`,
    scamVerdictBy && h("p", "That figure is the verdict of ", h("bdi.strong", scamVerdictBy), "."),
    scamReasons.length > 0 && table(columns, scamReasons),
    h(
      "p.muted.small",
      "To overrule it: ",
      h("code", `pricecore tokens edit ${id} --scam ${isSuspectedScam(token) ? "no" : "yes"}`),
    ),
  );
}

function coverage({ id }, signal) {
  const row = ({ price, baseTokenId, timestamp, source }) =>
    twoLines(time(timestamp), [
      h("span", { title: price }, brief(price)),
      " ",
      symbol(baseTokenId),
      " · ",
      h("bdi", source),
    ]);
  const chartOf = ({ tokenId, baseTokenId, first }) =>
    linkTo("chart", { from: tokenId, to: baseTokenId, start: dayOf(first.timestamp) });
  const columns = [
    ["Pair", pairOf],
    ["First", (pair) => row(pair.first)],
    ["Last", (pair) => row(pair.last)],
    ["History", (pair) => h("a", { href: chartOf(pair) }, "Chart"), "number"],
  ];
  const advice = isPricedManually(id)
    ? "Give it one above."
    : `Fetch some with \`pricecore sync ${id}\`, or import them.`;
  const draw = (pairs) => (pairs.length ? table(columns, pairs) : empty("No prices yet", advice));
  return paged(tokenPath(id, "/coverage"), { limit: 50 }, "pairs", signal, draw);
}

async function manualPrices({ id }, signal, changed) {
  const [receipt, history] = [h("div"), h("div")];
  async function showHistory() {
    const edits = (await getAll(tokenPath(id, "/price-edits"), "edits", signal)).reverse();
    fill(
      history,
      edits.length ? editTable(edits) : empty("No edits yet", "The first price that you save starts it."),
    );
    return edits[0];
  }

  const latest = await showHistory();
  const form = priceForm(id, { baseTokenId: latest?.baseTokenId }, (edit) => {
    const saved = [priceOf({ ...edit, price: edit.newPrice }), " from ", time(edit.timestamp), "."];
    fill(receipt, notice("good", `Saved as edit ${edit.sequence}`, h("p", saved)));
    return Promise.all([showHistory(), changed()]);
  });
  form.addEventListener("submit", () => fill(receipt));
  return [
    card(
      "Set a price",
      "It supersedes older prices in any currency, and may be zero or backdated.",
      form,
      receipt,
    ),
    card("Edit history", "Newest first. An edit is never changed or removed.", history),
  ];
}

function editTable(edits) {
  const amount = (price, base) => [grouped(price), " ", symbol(base)];
  const replaced = ({ replaced }) => replaced.map((row) => h("div", amount(row.price, row.baseTokenId)));
  // An undo or a withdrawal may only take a price out. Its `newPrice` was then not set by it.
  const left = ({ remaining: row }) =>
    row ? ["Leaves ", amount(row.price, row.baseTokenId), " of ", dayOf(row.timestamp)] : "Leaves no price";
  const price = (edit) =>
    edit.removed
      ? twoLines(badge("Removed", "warn"), left(edit))
      : h("span.strong", amount(edit.newPrice, edit.baseTokenId));
  const columns = [
    ["Edit", ({ sequence, changeId }) => (changeId ? changeLink(changeId, sequence) : sequence)],
    ["Price", price, "number"],
    ["Replaced", replaced, "number"],
    ["Effective", (edit) => time(edit.timestamp)],
    ["Reason", (edit) => edit.reason && h("bdi", edit.reason)],
    ["By", (edit) => twoLines(h("bdi", edit.editedByUserId), time(edit.editedAt))],
  ];
  return table(columns, edits);
}
