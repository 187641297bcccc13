// How the providers and the background work are doing.

import { heldVerdict } from "../changes/held.js";
import { get } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { askAgain, linkTo } from "../lib/links.js";
import { pairOf, tokenLink } from "../lib/names.js";
import { brief } from "../lib/numbers.js";
import { ago, between, dayOf, time } from "../lib/times.js";
import { jobBadge } from "../parts/job.js";
import { badge, card, heading, table, twoLines } from "../parts/layout.js";
import { empty, load, withCommands } from "../parts/states.js";

const STATES = {
  ok: ["Answering", "good"],
  unasked: ["Not asked yet", "plain"],
  resting: ["Resting", "warn"],
  failing: ["Failing", "bad"],
  "needs-setup": ["Needs set-up", "bad"],
};
const LISTED_AT_FIRST = 5;

export default { title: "Health", mount };

function mount(root) {
  const result = h("div.stack");
  const refresh = h("button", { type: "button", onclick: askAgain }, "Refresh");
  fill(root, heading("Health", "Who is answering, what is running, and what needs a look.", refresh), result);
  return (_, signal) =>
    load(result, signal, "Checking", async () => {
      const status = await get("/v1/status", {}, signal);
      return [
        summary(status),
        providers(status),
        status.rateSets.length > 0 && rateSets(status),
        jobs(status),
        cooldowns(status),
        held(status),
        stale(status),
        dead(status),
      ];
    });
}

const countOf = ({ count, complete }) => `${count}${complete ? "" : "+"}`;

function summary({ at, lastSyncAt, lastNightlyAt, providers, jobs, stalePairs }) {
  const down = providers.filter(({ state }) => state !== "ok" && state !== "unasked").length;
  const tiles = [
    ["Providers down", `${down} of ${providers.length}`],
    ["Failed jobs", countOf(jobs.failed)],
    ["Stale pairs", countOf(stalePairs)],
    ["Last sync", ago(lastSyncAt, at)],
    ["Last nightly run", ago(lastNightlyAt, at)],
  ];
  return h(
    "dl.tiles",
    tiles.map(([name, value]) => h("div.card", h("dt", name), h("dd", value))),
  );
}

function providers({ at, providers }) {
  const trouble = ({ state, reason, restingUntil }) =>
    state !== "ok" &&
    twoLines(reason && `It ${reason}`, restingUntil && `Rests for another ${between(at, restingUntil)}`);
  const columns = [
    ["Provider", ({ name }) => h("span.strong", name), "quarter"],
    ["State", ({ state }) => badge(...STATES[state]), "sixth"],
    ["Trouble", trouble],
    ["Last answer", ({ lastAnswerAt }) => ago(lastAnswerAt, at), "number"],
  ];
  const none = empty(
    "No provider is in use",
    "List some in `PRICECORE_PROVIDERS`, or unset it, and serve again.",
  );
  return card(
    "Providers",
    "In the order that they are asked.",
    providers.length ? table(columns, providers) : none,
  );
}

function jobs({ at, jobs: { active, failed, done } }) {
  const others = ({ progress }) => progress.total > 1 && ` and ${progress.total - 1} more`;
  const asked = (job) => (job.at ? ["At ", time(job.at)] : `${dayOf(job.start)} to ${dayOf(job.end)}`);
  const columns = [
    ["Backfill of", (job) => twoLines([tokenLink(job.firstTokenId), others(job)], asked(job)), "quarter"],
    ["Status", jobBadge, "sixth"],
    [
      "Progress",
      (job) => twoLines(`${job.progress.done} of ${job.progress.total} · ${job.trigger}`, job.error),
    ],
    [
      "Updated",
      (job) => twoLines(ago(job.updatedAt, at), h("a", { href: linkTo("job", { id: job.id }) }, "Details")),
      "number",
    ],
  ];
  const listed = [...active.items, ...failed.items, ...done.items.slice(0, LISTED_AT_FIRST)];
  const note = `${countOf(active)} active, ${countOf(failed)} failed and ${countOf(done)} done.`;
  const none = empty(
    "No jobs yet",
    "Start one from a conversion that has no route, or with `pricecore backfill`.",
  );
  return card("Jobs", note, listed.length ? table(columns, listed) : none);
}

function listing(title, note, list, columns) {
  if (!list.count) return card(title, "None.");
  const { items } = list;
  const rows = h("div", { tabindex: -1 }, table(columns, items.slice(0, LISTED_AT_FIRST)));
  const onclick = () => fill(rows, table(columns, items)).focus({ preventScroll: true });
  if (items.length > LISTED_AT_FIRST) {
    rows.append(
      h("p.more", h("button", { type: "button", onclick }, `Show ${items.length} of ${countOf(list)}`)),
    );
  }
  return card(title, withCommands(note), rows);
}

function cooldowns({ cooldowns }) {
  const note =
    "No provider had any price for these, so backfills skip them. `pricecore backfill --force` asks anyway.";
  return listing("Cooldowns", note, cooldowns, [
    ["Token", ({ tokenId }) => tokenLink(tokenId), "quarter"],
    ["Until", ({ unpriceableUntil }) => time(unpriceableUntil)],
  ]);
}

function held({ heldPrices }) {
  const note = "Too far from their neighbours to believe, so no conversion sees one until you accept it.";
  // Made once, so that showing more rows does not forget a verdict.
  const items = heldPrices.items.map((row) => ({ ...row, verdict: heldVerdict(row) }));
  return listing("Held prices", note, { ...heldPrices, items }, [
    ["Pair", pairOf, "quarter"],
    ["Stamped", (row) => twoLines(time(row.timestamp), h("bdi", row.source))],
    ["Price", (row) => brief(row.price), "number"],
    ["Its neighbour", (row) => brief(row.neighbourPrice), "number"],
    ["Verdict", (row) => row.verdict, "quarter"],
  ]);
}

function rateSets({ rateSets: items }) {
  const note = "Sync keeps these current. If one is behind, see whether its provider answers.";
  return listing("Rate sets", note, { items, count: items.length, complete: true }, [
    ["Set", (each) => each.name, "quarter"],
    ["Rates until", (each) => [each.lastDay ?? "None yet", each.behind && " (behind)"]],
  ]);
}

function stale({ at, stalePairs }) {
  const note =
    "A conversion through these is flagged. Run `pricecore sync`, or make a retired token inactive.";
  return listing("Stale pairs", note, stalePairs, [
    ["Pair", pairOf, "quarter"],
    ["Last price", (row) => [time(row.timestamp), h("span.muted", " · ", h("bdi", row.source))]],
    ["Age", (row) => between(row.timestamp, at), "number"],
  ]);
}

function dead({ at, deadMessages }) {
  return listing(
    "Dead messages",
    "These failed five times. `pricecore retry` runs them again.",
    deadMessages,
    [
      ["Queue", (message) => twoLines(message.queue, message.id), "quarter"],
      ["Message", (message) => twoLines(message.error, h("span.digits", message.body))],
      ["Died", (message) => ago(message.at, at), "number"],
    ],
  );
}
