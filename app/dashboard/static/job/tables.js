// A job's tables: its variables and constraints once it has a point, and its iterations.

import { request } from "../api/http.js";
import { jobPath } from "../api/jobs.js";
import { poll } from "../api/poll.js";
import { switcher } from "../ui/choices.js";
import { card, fill, h } from "../ui/dom.js";
import { count, duration, magnitude, number } from "../ui/format.js";
import { grid } from "../ui/grid.js";
import { hasPoint } from "../jobs/totals.js";

// Above this many rows the tables are a download of tens of megabytes, so they wait for a click.
const LOAD_UNASKED = 300_000;

export function tablesPanel({ id, size }, signal) {
  let trace = [];
  const iterations = grid({ label: "Iterations", columns: traceColumns((index) => trace[index]) });
  const panels = { Variables: h("div"), Constraints: h("div"), Iterations: iterations.element };
  const choice = switcher("Table", panels);
  const element = card("Tables", choice.element, Object.values(panels));
  let offered = false;

  const say = (content) =>
    [panels.Variables, panels.Constraints].forEach((panel) => fill(panel, content()));
  const line = (...content) => h("p", { class: "placeholder" }, content);

  function load() {
    say(() => line("Loading…"));
    poll(async () => {
      const { variables, constraints } = await request("GET", jobPath(id, "table"), { signal });
      fill(panels.Variables, solutionGrid("Variables", variables));
      fill(panels.Constraints, solutionGrid("Constraints", constraints));
      return null;
    }, signal).catch((error) => say(() => line(error.message)));
  }

  function offer() {
    const rows = size.variables + size.rows + size.equalities;
    if (rows <= LOAD_UNASKED) load();
    else
      say(() => line(h("button", { type: "button", onclick: load }, `Load ${count(rows)} rows`)));
  }

  choice.select("Iterations");
  choice.element.hidden = true;
  return {
    element,
    update(job) {
      const grew = job.trace.length !== trace.length;
      trace = job.trace;
      if (grew) iterations.resize(trace.length);
      element.hidden = trace.length === 0 && !hasPoint(job);
      element.querySelector("h2").textContent = hasPoint(job) ? "Solution" : "Iterations";
      if (offered || !hasPoint(job)) return;
      offered = true;
      choice.element.hidden = false;
      choice.select("Variables");
      offer();
    },
  };
}

function solutionGrid(label, { name, value, lower, upper, dual, active }) {
  const numeric = (title, values, missing = null) => ({
    title,
    class: "num",
    key: (index) => values[index] ?? missing,
    cell: (index) =>
      values[index] === null && missing !== null
        ? h("span", { class: "muted" }, missing < 0 ? "−∞" : "∞")
        : h("span", { title: values[index] }, number(values[index])),
  });
  const side = (index) => activeSide(value[index], lower[index], upper[index]);
  const columns = [
    { title: "Name", class: "name", key: (index) => name[index], cell: (index) => name[index] },
    numeric("Value", value),
    numeric("Lower", lower, -Infinity),
    numeric("Upper", upper, Infinity),
    {
      ...numeric("Dual", dual),
      // The dual of a limit that does not bind is zero but for the tolerance.
      cell: (index) =>
        h(
          "span",
          { class: !active[index] && "muted", title: dual[index] },
          number(dual[index], active[index] ? 8 : 2),
        ),
    },
    {
      title: "Active",
      key: (index) => !active[index],
      cell: (index) => active[index] && h("span", { class: "badge accent" }, side(index)),
    },
  ];
  const only = { label: "Active only", test: (index) => active[index] };
  return grid({ label, columns, name: (index) => name[index], only }).resize(name.length).element;
}

function activeSide(value, lower, upper) {
  if (lower === upper) return "Equality";
  return value - (lower ?? -Infinity) <= (upper ?? Infinity) - value ? "At lower" : "At upper";
}

function traceColumns(row) {
  const column = (title, field, format, style = "num") => ({
    title,
    class: style,
    key: (index) => row(index)[field] ?? (style === "num" ? null : ""),
    cell: (index) => format(row(index)[field]),
  });
  return [
    column("#", "iteration", count),
    column("Objective", "objective", number),
    column("Primal", "primal_residual", magnitude),
    column("Dual", "dual_residual", magnitude),
    column("Gap", "gap", magnitude),
    column("μ", "mu", magnitude),
    column("Step", "step", (step) => number(step, 3)),
    column("Krylov", "krylov_iterations", count),
    column("Time", "seconds", duration),
    column("Factorized", "factorized", (factorized) => (factorized ? "yes" : "no"), "muted"),
    column("Event", "event", (event) => event, "muted"),
  ];
}
