// What each run cost and what it reached.

import { swatch } from "../charts/panel.js";
import { badge, outcome, solveTime } from "../jobs/labels.js";
import { totals } from "../jobs/totals.js";
import { jobAddress } from "../ui/addresses.js";
import { card, h } from "../ui/dom.js";
import { count, magnitude, number } from "../ui/format.js";
import { syncRows, table } from "../ui/table.js";

const NOTE =
  "Bold is the least among the optimal runs. Runs share the server, so small differences in time mean little.";

export function runTable() {
  let optimal = [];

  function ranked(title, read, format) {
    function cell(run) {
      const values = optimal.map(read);
      const least = Math.min(...values);
      const best =
        optimal.includes(run) && read(run) === least && values.some((value) => value > least);
      return h(best ? "strong" : "span", {}, format(run));
    }
    return { title, class: "num", cell };
  }

  const total = (title, name, format) =>
    ranked(
      title,
      (run) => run.total[name],
      (run) => format(run.total[name]),
    );
  const columns = [
    { title: "Run", class: "run", cell: runCell },
    { title: "Status", cell: ({ job }) => badge(outcome(job)) },
    total("Iterations", "iterations", count),
    total("Factorizations", "factorizations", count),
    total("Krylov steps", "krylov", count),
    ranked(
      "Time",
      ({ job }) => job.result.solve_seconds,
      ({ job }) => solveTime(job),
    ),
    total("Primal residual", "primal", magnitude),
    total("Dual residual", "dual", magnitude),
    total("Gap", "gap", magnitude),
    { title: "Objective", class: "num", cell: (run) => number(run.total.objective, 10) },
  ];
  const body = h("tbody");
  return {
    element: card("Runs", null, table("Runs", columns, body), h("p", { class: "help" }, NOTE)),
    update(latest) {
      const runs = latest.map((run) => ({ ...run, id: run.job.id, total: totals(run.job) }));
      optimal = runs.filter(({ job }) => outcome(job) === "optimal");
      syncRows(body, columns, runs);
    },
  };
}

function runCell({ job, label, colour }) {
  return h(
    "a",
    { href: jobAddress(job.id), title: label },
    swatch(colour),
    h("span", { class: "clip" }, label),
  );
}
