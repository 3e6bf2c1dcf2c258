// What a finished job leads with: its values, and the limits that bind.

import { readSummary } from "../api/summaries.js";
import { isSolved } from "../jobs/labels.js";
import { hasPoint } from "../jobs/totals.js";
import { h } from "../ui/dom.js";
import { fillLater } from "../ui/notices.js";
import { bindingCard } from "./binding.js";
import { matrixCards } from "./matrices.js";
import { valuesCard } from "./values.js";

export function answerPanel(signal) {
  const element = h("div", { class: "halves", hidden: true });
  return {
    element,
    update(job) {
      if (!hasPoint(job) || !element.hidden) return;
      element.hidden = false;
      fillLater(element, readSummary(`jobs/${job.id}/answer`, signal), (answer) => [
        valuesCard(answer.values, signal),
        bindingCard(answer.binding, isSolved(job.result.status)),
        matrixCards(answer.matrices),
      ]);
    },
  };
}
