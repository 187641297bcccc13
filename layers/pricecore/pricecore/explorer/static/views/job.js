// One backfill job, followed until it ends.

import { get, jobPath, post } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { askAgain, go, linkTo } from "../lib/links.js";
import { followJob } from "../parts/job.js";
import { heading } from "../parts/layout.js";
import { action, failure, load } from "../parts/states.js";

export default {
  title: "Backfill",
  tab: "health",
  mount: (root) => (question, signal) => {
    if (!question.id) return go("health", {}, { replace: true });
    const result = h("div");
    fill(
      root,
      h("a.back", { href: linkTo("health") }, "← Health"),
      heading("Backfill", `Job ${question.id}`),
      result,
    );
    load(result, signal, "Reading the job", async () =>
      follow(await get(jobPath(question.id), {}, signal), signal),
    );
  },
};

function follow(job, signal) {
  const [panel, trouble] = [h("section.card"), h("div")];
  const onclick = action(trouble, () => post(jobPath(job.id, "/retry")).then(askAgain));
  const retry = h("p", h("button.primary", { type: "button", onclick }, "Retry what is left"));
  followJob(job, signal, (view, { status }) =>
    fill(panel, view, status === "failed" && retry, trouble),
  ).catch((error) => signal.aborted || fill(trouble, failure(error, askAgain)));
  return panel;
}
