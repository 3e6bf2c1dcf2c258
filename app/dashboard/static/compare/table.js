// What each run cost and what it reached.

import { swatch } from "../charts/panel.js";
import { badge, isSolved, outcome, solveTime } from "../jobs/labels.js";
import { totals } from "../jobs/totals.js";
import { jobAddress } from "../ui/addresses.js";
import { card, h } from "../ui/dom.js";
import { count, magnitude, number } from "../ui/format.js";
import { syncRows, table } from "../ui/table.js";

const NOTE =
  "Bold is the least work among the optimal or relaxed runs. Runs share the server, so small differences in time mean little.";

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

  const total = (title, name) =>
    ranked(
      title,
      (run) => run.total[name],
      (run) => count(run.total[name]),
    );
  const residual = (title, name) => ({
    title,
    class: "num",
    cell: (run) => magnitude(run.total[name]),
  });
  const columns = [
    { title: "Run", class: "run", cell: runCell },
    { title: "Status", cell: ({ job }) => badge(outcome(job)) },
    total("Iterations", "iterations"),
    total("Factorizations", "factorizations"),
    total("Krylov steps", "krylov"),
    ranked(
      "Time",
      ({ job }) => job.result.solve_seconds,
      ({ job }) => solveTime(job),
    ),
    residual("Primal residual", "primal"),
    residual("Dual residual", "dual"),
    residual("Gap", "gap"),
    { title: "Objective", class: "num", cell: (run) => number(run.total.objective, 10) },
  ];
  const body = h("tbody");
  return {
    element: card("Runs", null, table("Runs", columns, body), h("p", { class: "help" }, NOTE)),
    update(latest) {
      const runs = latest.map((run) => ({ ...run, id: run.job.id, total: totals(run.job) }));
      optimal = runs.filter(({ job }) => isSolved(outcome(job)));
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
