// One job: its verdict, its trace as it arrives, and its solution.

import { cancelJob, isUnfinished, watchJob } from "../api/jobs.js";
import { comparePanel } from "../compare/launch.js";
import { confirmDelete } from "../jobs/actions.js";
import { badge, jobName, outcome, settingLabels } from "../jobs/labels.js";
import { HOME, jobAddress } from "../ui/addresses.js";
import { fill, h, refill, setTitle } from "../ui/dom.js";
import { moment, plural, words } from "../ui/format.js";
import { actionButton, emptyState, notFound } from "../ui/notices.js";
import { jobCharts } from "./charts.js";
import { conflictPanel } from "./conflict.js";
import { curlPanel } from "./curl.js";
import { downloadPanel } from "./downloads.js";
import { tablesPanel } from "./tables.js";
import { verdictPanel } from "./verdict.js";

export function jobView({ id }, signal) {
  setTitle("Job");
  const element = h("div", { class: "page" }, h("p", { class: "muted" }, "Loading…"));
  let parts = null;

  /** Each part is an element, and an `update(job)` if it changes. */
  function build(job) {
    const top = [heading(job), verdictPanel(), conflictPanel()];
    const main = [jobCharts(signal), tablesPanel(job, signal)];
    const side = [comparePanel(job), downloadPanel(job), curlPanel(job)];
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

  watchJob(id, update, signal).catch((error) => {
    if (error.status === undefined) throw error;
    fill(
      element,
      error.status === 404 ? notFound(error.message) : emptyState("No job to show", error.message),
    );
  });
  return element;
}

function heading(job) {
  const { size, settings, parent } = job;
  const state = h("span");
  const cancel = actionButton("Cancel", () => cancelJob(job.id));
  const remove = actionButton("Delete", async () => {
    if (await confirmDelete([job])) location.hash = HOME;
  });
  const facts = [
    plural(size.variables, "variable"),
    plural(size.rows + size.equalities, "constraint"),
    plural(size.nonzeros, "nonzero"),
    `submitted ${moment(job.created_at)}`,
  ];
  const element = h(
    "header",
    { class: "heading" },
    h("div", { class: "title" }, h("h1", {}, jobName(job)), state),
    h("div", { class: "toolbar" }, cancel, remove),
    h(
      "p",
      { class: "facts" },
      settingLabels(settings).map((label) => h("span", { class: "chip" }, label)),
      h("span", {}, facts.join(" · ")),
      parent && h("a", { href: jobAddress(parent) }, "Original job"),
    ),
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
