// What can be done to several jobs at once.

import { cancelJob, deleteJob, isUnfinished } from "../api/jobs.js";
import { openDialog } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { plural } from "../ui/format.js";
import { jobName } from "./labels.js";

export function cancelJobs(jobs) {
  return Promise.all(jobs.filter(isUnfinished).map((job) => cancelJob(job.id)));
}

/** Asks first, and resolves to whether the jobs were deleted. */
export function confirmDelete(jobs) {
  const subject = jobs.length === 1 ? `“${jobName(jobs[0])}”` : plural(jobs.length, "job");
  const stops = jobs.some(isUnfinished) ? " What is still being solved will be stopped." : "";
  return openDialog({
    title: `Delete ${subject}?`,
    body: h("p", { class: "muted" }, `The problem, trace and result are removed for good.${stops}`),
    action: "Delete",
    danger: true,
    submit: () => Promise.all(jobs.map((job) => deleteJob(job.id))),
  });
}
