// What became of a job, in a sentence, with its warnings and headline figures.

import { isUnfinished } from "../api/jobs.js";
import { outcome, solveTime, tone } from "../jobs/labels.js";
import { h, refill } from "../ui/dom.js";
import { count, magnitude, MISSING, number } from "../ui/format.js";
import { totals } from "../jobs/totals.js";

export function verdictPanel() {
  const sentence = h("p", { class: "sentence", role: "status" });
  const warnings = h("ul", { class: "notice warn", "aria-label": "Warnings" });
  const figures = h("dl", { class: "figures" });
  const element = h("section", { "aria-label": "Verdict" }, sentence, warnings, figures);
  return {
    element,
    update(job) {
      element.className = `card verdict ${tone(outcome(job))}`;
      refill(sentence, verdict(job));
      refill(
        warnings,
        job.warnings.map((warning) => h("li", {}, warning)),
      );
      warnings.hidden = job.warnings.length === 0;
      refill(figures, headline(job));
      figures.hidden = !figures.hasChildNodes();
    },
  };
}

function verdict({ state, result, error, attempts }) {
  if (result) return result.message;
  if (state === "failed") return error;
  if (state === "cancelled") return "The job was cancelled before it had an answer.";
  if (state === "queued") return "Waiting for a free worker.";
  return attempts > 1 ? `Solving again after a worker was lost (attempt ${attempts}).` : "Solving…";
}

function headline(job) {
  const total = totals(job);
  const figures = [
    ["Objective", number(total.objective, 10), total.objective],
    ["Iterations", count(total.iterations)],
    ["Factorizations", count(total.factorizations)],
    total.krylov > 0 && ["Krylov steps", count(total.krylov)],
    ["Time", solveTime(job)],
    ["Primal residual", magnitude(total.primal), total.primal],
    ["Dual residual", magnitude(total.dual), total.dual],
    ["Gap", magnitude(total.gap), total.gap],
  ];
  return figures
    .filter((figure) => figure && (isUnfinished(job) || figure[1] !== MISSING))
    .map(([label, text, exact]) =>
      h(
        "div",
        { class: label === "Objective" && "objective" },
        h("dt", {}, label),
        h("dd", { title: exact }, text),
      ),
    );
}
