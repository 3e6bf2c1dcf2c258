// Saves a job's solution, trace and record as files.

import { request } from "../api/http.js";
import { jobPath } from "../api/jobs.js";
import { jobName } from "../jobs/labels.js";
import { hasPoint } from "../jobs/totals.js";
import { card, h } from "../ui/dom.js";
import { actionButton } from "../ui/notices.js";

const KEEP_BLOB_MS = 60_000;

export function downloadPanel(job) {
  const stem = jobName(job)
    .replace(/[^\p{L}\p{N}_-]+/gu, "_")
    .slice(0, 60);
  const button = (label, route) =>
    actionButton(label, () => save(jobPath(job.id, route), `${stem}-${route ?? "job.json"}`));
  const solution = button("Solution CSV", "solution.csv");
  const buttons = [solution, button("Trace CSV", "trace.csv"), button("Job JSON")];
  return {
    element: card("Download", null, h("div", { class: "toolbar" }, buttons)),
    update: (latest) => (solution.hidden = !hasPoint(latest)),
  };
}

// A plain link could not carry the API key.
async function save(path, fileName) {
  const href = URL.createObjectURL(await request("GET", path, { blob: true }));
  h("a", { href, download: fileName }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEEP_BLOB_MS);
}
