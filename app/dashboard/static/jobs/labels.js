// How a job's name, state, size, settings and time read, wherever they appear.

import { changedSettings, describeSetting, HEADLINE } from "../settings/schema.js";
import { h } from "../ui/dom.js";
import { duration, moment, words } from "../ui/format.js";

const TONES = {
  running: "busy",
  failed: "bad",
  invalid: "bad",
  optimal: "good",
  relaxed: "warn",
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

/** Whether a status says that the point is the best, for the limits as stated or as moved. */
export function isSolved(status) {
  return status === "optimal" || status === "relaxed";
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

export function settingChips(settings) {
  return settingLabels(settings).map((label) => h("span", { class: "chip" }, label));
}

/** Sets a job that was solved again apart from the original, whose name it shares. */
export function originLabel({ parent }) {
  return parent && "re-solve";
}

/** What a list says of a job or batch first: its name as a link, when it came, and its settings. */
export function nameCell(task, name, href) {
  const { created_at: created, settings } = task;
  const labels = settingLabels(settings).join(" · ");
  const origin = originLabel(task);
  return [
    h(
      "span",
      { class: "named" },
      h("a", { class: "clip", href, title: name }, name),
      origin && h("span", { class: "chip" }, origin),
    ),
    h(
      "span",
      { class: "help clip", title: labels },
      h("time", { datetime: created }, moment(created)),
      ` · ${labels}`,
    ),
  ];
}

export function solveTime({ state, result, started_at: started, finished_at: finished }) {
  if (result) return duration(result.solve_seconds);
  if (!started || state === "queued") return duration(null);
  const end = finished ? Date.parse(finished) : Date.now();
  return duration(Math.max(0, end - Date.parse(started)) / 1000);
}
