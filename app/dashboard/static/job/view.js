// One job, on two tabs: its result, or its progress until there is one, and its problem.

import { answerPanel } from "../answer/panel.js";
import { readBatch } from "../api/batches.js";
import { cancelJob, isUnfinished, watchJob } from "../api/jobs.js";
import { comparePanel } from "../compare/launch.js";
import { confirmDelete } from "../jobs/actions.js";
import { badge, jobName, outcome, settingChips } from "../jobs/labels.js";
import { problemPanel } from "../problem/panel.js";
import { batchAddress, compareAddress, HOME, jobAddress, problemAddress } from "../ui/addresses.js";
import { fill, h, refill, setTitle } from "../ui/dom.js";
import { moment, plural, words } from "../ui/format.js";
import { actionButton, unavailable } from "../ui/notices.js";
import { jobCharts } from "./charts.js";
import { conflictPanel } from "./conflict.js";
import { curlPanel } from "./curl.js";
import { downloadPanel } from "./downloads.js";
import { coursePanel, iterationsPanel } from "./iterations.js";
import { movesPanel } from "./moves.js";
import { solutionPanel } from "./solution.js";
import { verdictPanel } from "./verdict.js";

/**
 * Each part is an element, and an `update(job)` if it changes. Those that need an answer are hidden
 * until there is one, so a running job leads with its phase and its convergence.
 */
const TABS = {
  result: {
    address: jobAddress,
    parts: (job, signal) => ({
      top: [
        verdictPanel(),
        conflictPanel(`jobs/${job.id}`, signal),
        movesPanel(`jobs/${job.id}`, signal),
        answerPanel(signal),
      ],
      main: [solutionPanel(signal), jobCharts(signal), iterationsPanel(signal)],
      side: [coursePanel(), comparePanel(job), downloadPanel(job, signal), curlPanel(job)],
    }),
  },
  problem: {
    address: problemAddress,
    parts: (job, signal) => ({
      top: [],
      main: [problemPanel(job, signal)],
      side: [downloadPanel(job, signal)],
    }),
  },
};

export function jobView({ id, tab }, signal) {
  setTitle("Job");
  const element = h("div", { class: "page" }, h("p", { class: "muted" }, "Loading…"));
  let parts = null;

  function build(job) {
    const { top, main, side } = TABS[tab].parts(job, signal);
    top.unshift(heading(job, tab));
    const elements = (group) => group.map((part) => part.element);
    fill(
      element,
      elements(top),
      h(
        "div",
        { class: "columns" },
        h("div", { class: "page" }, elements(main)),
        h("aside", { class: "page" }, elements(side)),
      ),
    );
    return [...top, ...main, ...side];
  }

  function update(job) {
    parts ??= build(job);
    setTitle(jobName(job), words(outcome(job)));
    for (const part of parts) part.update?.(job);
  }

  watchJob(id, update, signal).catch(async (error) => {
    // The ids of jobs and batches look alike, so either may be put into this address.
    const isBatch = error.status === 404 && (await readBatch(id, signal).catch(() => null));
    if (isBatch) location.replace(batchAddress(id));
    else if (!signal.aborted) fill(element, unavailable("job", error));
  });
  return element;
}

function heading(job, tab) {
  const { id, size, settings, parent } = job;
  const state = h("span");
  const cancel = actionButton("Cancel", () => cancelJob(id));
  const remove = actionButton("Delete", async () => {
    if (await confirmDelete([job])) location.hash = HOME;
  });
  const tabs = Object.entries(TABS).map(([name, { address }]) =>
    h("a", { href: address(id), "aria-current": name === tab && "page" }, words(name)),
  );
  const facts = [
    plural(size.variables, "variable"),
    plural(size.rows + size.equalities, "constraint"),
    size.quadratic_rows && plural(size.quadratic_rows, "quadratic row"),
    size.cones && plural(size.cones, "cone"),
    plural(size.nonzeros, "nonzero"),
    `submitted ${moment(job.created_at)}`,
  ].filter(Boolean);
  const element = h(
    "header",
    { class: "heading" },
    h("div", { class: "title" }, h("h1", {}, jobName(job)), state),
    h("div", { class: "toolbar" }, cancel, remove),
    h(
      "p",
      { class: "facts" },
      settingChips(settings),
      h("span", {}, facts.join(" · ")),
      parent && [
        h("a", { href: jobAddress(parent) }, "Original job"),
        h("a", { href: compareAddress([parent, id]) }, "What changed"),
      ],
    ),
    h("nav", { class: "tabs", "aria-label": "Job" }, tabs),
  );
  return {
    element,
    update(latest) {
      job = latest;
      refill(state, badge(outcome(job)));
      cancel.hidden = !isUnfinished(job);
    },
  };
}
