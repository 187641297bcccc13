// One change: what it did, who made it and why, and the way to undo it.

import { changeBadge, changeLink, countsOf, kindOf } from "../changes/labels.js";
import { changePath, get, poll, post } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { askAgain, go, linkTo } from "../lib/links.js";
import { pairOf } from "../lib/names.js";
import { counted, grouped } from "../lib/numbers.js";
import { time } from "../lib/times.js";
import { confirmed } from "../parts/confirm.js";
import { textField } from "../parts/fields.js";
import { card, facts, heading, table, twoLines } from "../parts/layout.js";
import { action, failure, load, notice } from "../parts/states.js";

const PAIRS = [
  ["Pair", pairOf, "quarter"],
  ["First", (pair) => twoLines(time(pair.start), grouped(pair.firstPrice))],
  ["Last", (pair) => twoLines(time(pair.end), grouped(pair.lastPrice))],
  ["Prices", countsOf, "number"],
];
const MOVES = [
  ["Pair", pairOf, "quarter"],
  ["Stamped", (move) => time(move.timestamp)],
  ["Before", (move) => grouped(move.previousPrice), "number"],
  ["After", (move) => h("span.strong", grouped(move.price)), "number"],
];

const isUnderWay = ({ undoes, status, undoneBy }) => Boolean(undoes) && status !== "done" && !undoneBy;

export default { title: "Change", tab: "changes", mount };

function mount(root) {
  const page = h("div.stack");
  fill(root, h("a.back", { href: linkTo("changes") }, "← All changes"), page);
  return ({ id }, signal) => {
    if (!id) return go("changes", {}, { replace: true });
    // The control that was pressed is about to go, and the keyboard's place with it.
    if (page.contains(document.activeElement)) root.focus({ preventScroll: true });
    load(page, signal, "Reading the change", () => describe(id, signal));
  };
}

async function describe(id, signal) {
  const change = await get(changePath(id), {}, signal);
  const { pairs, pairCount, largestMoves, undoneBy } = change;
  const undo = undoneBy && (await get(changePath(undoneBy), {}, signal));
  const some = pairCount > pairs.length && `The first ${pairs.length} of ${counted(pairCount, "pair")}.`;
  return [
    heading([kindOf(change), changeBadge(change)], `Change ${change.id}`),
    h("section.card", standing(change, undo, signal), details(change), undoOffer(change, signal)),
    pairs.length > 0 && card("Pairs", some, table(PAIRS, pairs)),
    largestMoves.length > 0 && card("Largest moves", null, table(MOVES, largestMoves)),
  ];
}

function details(change) {
  const { author, at, reason, origin, sources, outranked, undoes } = change;
  const unused = ". An outranked price is kept as a version, and answers nothing.";
  return facts([
    ["Prices", [countsOf(change), outranked > 0 && unused]],
    ["Links and splits", change.ratios.length > 0 && change.ratios.map((each) => h("div", h("bdi", each)))],
    ["By", h("bdi", author)],
    ["Made", time(at)],
    ["Reason", reason && h("bdi", reason)],
    ["From", origin && h("bdi", origin)],
    ["Sources", sources.length > 0 && sources.map((source, index) => [index ? ", " : "", h("bdi", source)])],
    ["Undoes", undoes && changeLink(undoes, undoes)],
  ]);
}

function standing(change, undo, signal) {
  if (undo) {
    const title = undo.status === "done" ? "This change was undone" : "Its undo has not finished";
    const by = ["By ", h("bdi", undo.author), " at ", time(undo.at), ". "];
    return notice("warn", title, h("p", by, changeLink(undo.id, "See the undo")));
  }
  if (isUnderWay(change)) return progress(change, signal);
  if (change.status !== "done") {
    const advice = "It is still running, or was interrupted. Running it again completes it.";
    return notice("warn", "This change has not finished", h("p", advice));
  }
  const done = "The store answers as if that change had not been made.";
  return change.undoes && notice("good", "The undo is done", h("p", done));
}

// Follows an unfinished undo, and shows the page again when it ends.
function progress(undo, signal) {
  const [count, trouble] = [h("p"), h("div")];
  const show = (state) => fill(count, `${countsOf(state)} so far.`);
  poll(changePath(undo.id), undo, signal, show, isUnderWay).then(
    askAgain,
    (error) => signal.aborted || fill(trouble, failure(error, askAgain)),
  );
  const onclick = action(trouble, () => post(changePath(undo.undoes, "/undo")));
  return [
    notice(
      "warn",
      "Undoing",
      count,
      h("p", "It goes on if you leave this page. If it was interrupted, resume it."),
      h("p", h("button", { type: "button", onclick }, "Resume")),
    ),
    trouble,
  ];
}

function undoOffer(change, signal) {
  if (change.undoneBy || isUnderWay(change)) return null;
  const asking = {
    question: change.undoes
      ? "Undo this undo? The change that it took back will count again."
      : "Undo this change? The prices that it replaced come back, and later changes stand. An undo can be undone.",
    fields: textField("Reason", "reason", { maxlength: 500, placeholder: "Optional" }),
    yes: "Yes, undo it",
  };
  const undo = async (body) => {
    const { id } = await post(changePath(change.id, "/undo"), body);
    if (!signal.aborted) go("change", { id });
  };
  return h("div.remedy", confirmed("Undo this change", asking, undo));
}
