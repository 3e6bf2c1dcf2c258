// What moves a variable: the limits and costs whose change moves it most.

import { deleteJob, deriveJob, jobEnd } from "../api/jobs.js";
import { readSummary } from "../api/summaries.js";
import { bars } from "../charts/bars.js";
import { card, fill, h } from "../ui/dom.js";
import { fillLater } from "../ui/notices.js";

export function influencesPanel(job, signal) {
  const element = h("div", { class: "contents" });
  let leaving = null;
  return {
    element,
    show(index, name) {
      leaving?.abort();
      leaving = new AbortController();
      const body = h("div", { class: "stack" });
      const panel = card(`What moves ${name}?`, null, body);
      fill(element, panel);
      const found = ask(job, index, AbortSignal.any([leaving.signal, signal]));
      fillLater(body, found, (answer) => content(name, answer));
      const reveal = () => panel.scrollIntoView({ block: "nearest" });
      reveal();
      found.then(reveal, reveal);
    },
  };
}

/** The gradient is a job of its own, which is deleted once it is read or no longer wanted. */
async function ask(job, index, signal) {
  const x = { shape: [1, job.size.variables], row: [0], col: [index], data: [1] };
  const { id } = await deriveJob(job.id, { vjp: { x } });
  const discard = () => deleteJob(id).catch(() => {});
  if (signal.aborted) discard();
  signal.addEventListener("abort", discard);
  try {
    const { error, warnings } = await jobEnd(id, signal);
    if (error) throw new Error(error);
    const rates = await readSummary(`jobs/${id}/influences`, signal);
    return { ...rates, warnings: warnings.filter((text) => !job.warnings.includes(text)) };
  } finally {
    signal.removeEventListener("abort", discard);
    discard();
  }
}

function content(name, { limits, costs, warnings }) {
  const list = (title, items) =>
    h(
      "div",
      { class: "stack" },
      h("h3", {}, title),
      items.length
        ? bars(`${title} that move it`, items)
        : h("p", { class: "muted" }, "A small change of any of them leaves it where it is."),
    );
  return [
    warnings.map((text) => h("p", { class: "notice warn" }, text)),
    h("div", { class: "halves top-aligned" }, list("Limits", limits), list("Costs", costs)),
    h(
      "p",
      { class: "help" },
      `Each number is the change in ${name} for each unit that the limit or cost rises. ` +
        "It holds for small changes, while the same limits bind.",
    ),
  ];
}
