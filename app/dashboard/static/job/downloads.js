// Saves a job's problem, solution, trace and record as files.

import { jobPath } from "../api/jobs.js";
import { readSummary } from "../api/summaries.js";
import { jobName } from "../jobs/labels.js";
import { hasPoint } from "../jobs/totals.js";
import { card, h } from "../ui/dom.js";
import { saveButton } from "../ui/save.js";

const PROBLEM_FORMATS = { json: "JSON", qps: "QPS", npz: "NPZ" };
const NO_QPS = "QPS cannot hold this problem's cones, limits or weights. JSON and NPZ do.";

export function downloadPanel(job, signal) {
  const button = (label, route, file = route) =>
    saveButton(label, jobPath(job.id, route), jobName(job), file);
  const solution = button("Solution CSV", "solution.csv");
  const results = [solution, button("Trace CSV", "trace.csv"), button("Job JSON", "", "job.json")];
  const [json, qps, npz] = Object.entries(PROBLEM_FORMATS).map(([format, label]) =>
    button(`Problem ${label}`, `problem?format=${format}`, `problem.${format}`),
  );
  const unfit = h("p", { class: "help", hidden: true }, NO_QPS);
  let asked = false;

  async function checkQps() {
    asked = qps.hidden = true;
    // If the server cannot say, the download itself will.
    const formats = await readSummary(`jobs/${job.id}/formats`, signal).catch(() => ({ qps: true }));
    qps.hidden = !formats.qps;
    unfit.hidden = formats.qps;
  }

  const buttons = h("div", { class: "downloads" }, results, json, qps, npz);
  return {
    element: card("Download", null, h("div", { class: "stack" }, buttons, unfit)),
    update(latest) {
      solution.hidden = !hasPoint(latest);
      if (!asked && mayNotFitQps(latest)) checkQps();
    },
  };
}

/** Asking reads the whole problem, so it is done only in doubt. A row's limits may cross. */
function mayNotFitQps({ size, settings, result }) {
  const isInfeasible = result?.status === "primal_infeasible";
  return size.cones || size.quadratic_rows || settings.relax || isInfeasible;
}
