// How a job's name, state, size, settings and time read, wherever they appear.

import { changedSettings, describeSetting, HEADLINE } from "../settings/schema.js";
import { h } from "../ui/dom.js";
import { duration, words } from "../ui/format.js";

const TONES = {
  running: "busy",
  failed: "bad",
  optimal: "good",
  inaccurate: "warn",
  iteration_limit: "warn",
  time_limit: "warn",
  primal_infeasible: "bad",
  dual_infeasible: "bad",
  not_convex: "bad",
  numerical_error: "bad",
};

export function jobName(job) {
  return job.name?.trim() || `Job ${job.id.slice(0, 8)}`;
}

/** The result's status once there is one, and the job's state until then. */
export function outcome(job) {
  return job.result?.status ?? job.state;
}

export function tone(stateOrStatus) {
  return TONES[stateOrStatus] ?? "neutral";
}

export function badge(stateOrStatus) {
  return h("span", { class: `badge ${tone(stateOrStatus)}` }, words(stateOrStatus));
}

/** The headline settings and any other that is not at its default. */
export function settingLabels(settings) {
  const names = new Set([...HEADLINE, ...changedSettings(settings)]);
  return [...names].map((name) => describeSetting(name, settings[name]));
}

export function solveTime({ state, result, started_at: started, finished_at: finished }) {
  if (result) return duration(result.solve_seconds);
  if (!started || state === "queued") return duration(null);
  const end = finished ? Date.parse(finished) : Date.now();
  return duration(Math.max(0, end - Date.parse(started)) / 1000);
}
