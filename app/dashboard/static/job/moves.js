// The limits that moved so that an infeasible model could have an answer.

import { readSummary } from "../api/summaries.js";
import { card, h } from "../ui/dom.js";
import { count, MISSING, number, plural } from "../ui/format.js";
import { fillLater } from "../ui/notices.js";
import { limitColumn, limitGrid } from "./limits.js";

const MEASURES = { sum: "their amounts", squares: "their amounts' squares" };

/** `path` leads to the summaries of a job or of a batch's member. Only a job has `settings`. */
export function movesPanel(path, signal) {
  const body = h("div", { class: "stack" });
  const element = card("Limits that moved", null, body);
  element.hidden = true;
  return {
    element,
    update({ result, settings }) {
      if (result?.status !== "relaxed" || !element.hidden) return;
      element.hidden = false;
      fillLater(body, readSummary(`${path}/moves`, signal), ({ total, largest }) => [
        h("p", { class: "muted" }, explanation(total, largest.length, settings)),
        limitGrid("Limits that moved", largest, columns(largest)),
      ]);
    },
  };
}

function explanation(total, listed, settings) {
  return [
    `No point meets the limits as they were stated. With ${plural(total, "limit")} moved, one does.`,
    settings && ` No other moves have a smaller weighted sum of ${MEASURES[settings.relax]}.`,
    listed < total && ` These are the ${count(listed)} largest.`,
  ];
}

function columns(moves) {
  const limit = (title, key) =>
    limitColumn(
      moves,
      title,
      (move) => move[key],
      (move) => (move.kind === "cone" ? MISSING : `${move.relation} ${number(move[key])}`),
    );
  const amount = limitColumn(
    moves,
    "Moved by",
    (move) => move.amount,
    (move) => h("strong", { title: move.amount }, number(move.amount, 6)),
  );
  return [limit("Stated", "before"), limit("Moved to", "after"), amount];
}
