// The live list of jobs: filters, pages, and actions on a selection.

import { isUnfinished } from "../api/jobs.js";
import { poll } from "../api/poll.js";
import { cancelJobs, confirmDelete } from "../jobs/actions.js";
import { compareAddress, MOST_RUNS } from "../ui/addresses.js";
import { card, fill, h, refill } from "../ui/dom.js";
import { count, plural, words } from "../ui/format.js";
import { actionButton, emptyState } from "../ui/notices.js";
import { pager } from "../ui/table.js";
import { readPage } from "./pages.js";
import { jobTable } from "./rows.js";

const STATES = ["queued", "running", "finished", "failed", "cancelled"];
const FIRST_EXAMPLE = "portfolio.json";
const BUSY_MS = 1000;
const IDLE_MS = 2500;
const TYPING_MS = 200;

// Outlives the view, so that coming back from a job finds the list as it was left.
const filter = { state: "", text: "", cursors: [] };

export function jobList(solveExample, signal) {
  let watching = null;
  let nextCursor = null;
  let typing = null;
  let selection = [];

  const bulk = h("div", { class: "bulk", role: "group", "aria-label": "Selected jobs" });
  const jobs = jobTable({ cancel, remove, onSelect: showBulk });
  const empty = h("div");
  const pages = pager(["Newer", "Older"], (step) => {
    if (step < 0) filter.cursors.pop();
    else filter.cursors.push(nextCursor);
    pages.update("Loading…", filter.cursors.length > 0, false);
    watch();
  });
  const search = h("input", {
    type: "search",
    value: filter.text,
    placeholder: "Name, status or setting",
    "aria-label": "Filter jobs",
    oninput() {
      clearTimeout(typing);
      typing = setTimeout(refilter, TYPING_MS);
    },
  });
  const state = h(
    "select",
    { "aria-label": "State", onchange: refilter },
    h("option", { value: "" }, "Any state"),
    STATES.map((value) => h("option", { value, selected: value === filter.state }, words(value))),
  );
  const tools = h("div", { class: "toolbar" }, search, state);

  function refilter() {
    Object.assign(filter, { state: state.value, text: search.value.trim(), cursors: [] });
    watch();
  }

  /** Starts polling afresh, dropping any answer still on its way. */
  function watch() {
    watching?.abort();
    if (signal.aborted) return;
    watching = new AbortController();
    const current = watching.signal;
    poll(async () => {
      const page = await readPage({ ...filter, cursor: filter.cursors.at(-1) }, current);
      if (!current.aborted) show(page);
      return page.jobs.some(isUnfinished) && !filter.text ? BUSY_MS : IDLE_MS;
    }, current).catch((error) =>
      fill(empty, emptyState("The jobs could not be listed", error.message)),
    );
  }

  function show(page) {
    const depth = filter.cursors.length;
    const pristine = !filter.state && !filter.text && depth === 0 && page.jobs.length === 0;
    nextCursor = page.next;
    jobs.show(page.jobs);
    tools.hidden = pages.element.hidden = pristine;
    refill(empty, page.jobs.length === 0 && (pristine ? invitation(solveExample) : noMatch(page)));
    const among = filter.text ? ` among ${count(page.searched)} searched` : "";
    const where = depth || page.next ? `Page ${depth + 1} · ` : "";
    pages.update(
      `${where}${plural(page.jobs.length, "job")}${among}`,
      depth > 0,
      Boolean(page.next),
    );
  }

  async function cancel(chosen) {
    await cancelJobs(chosen);
    watch();
  }

  async function remove(chosen) {
    if (await confirmDelete(chosen)) jobs.deselect(chosen);
    watch();
  }

  function showBulk(chosen) {
    selection = chosen;
    const comparable = chosen.length >= 2 && chosen.length <= MOST_RUNS;
    const href = compareAddress(chosen.map((job) => job.id));
    refill(
      bulk,
      chosen.length > 0 && [
        h("strong", {}, `${count(chosen.length)} selected`),
        comparable
          ? h("a", { class: "button primary", href }, "Compare")
          : h("span", { class: "muted" }, `Select 2 to ${MOST_RUNS} to compare.`),
        chosen.some(isUnfinished) && actionButton("Cancel", () => cancel(selection)),
        actionButton("Delete", () => remove(selection)),
        actionButton("Clear", () => jobs.deselect(selection), { class: "quiet" }),
      ],
    );
  }

  signal.addEventListener("abort", () => watching.abort());
  jobs.element.hidden = pages.element.hidden = true;
  watch();
  return card("Jobs", tools, jobs.element, empty, pages.element, bulk);
}

function invitation(solveExample) {
  const onclick = () => solveExample(FIRST_EXAMPLE);
  return emptyState(
    "Solve your first problem",
    "Drop a model anywhere on this page, watch it converge, then compare methods on it.",
    h(
      "p",
      { class: "formula" },
      "minimise ½ xᵀQx + qᵀx",
      h("br"),
      "l ≤ Ax ≤ u,  Cx = d,  lb ≤ x ≤ ub",
    ),
    h("button", { type: "button", class: "primary", onclick }, "Solve an example"),
  );
}

function noMatch({ next }) {
  return emptyState(
    "No jobs match",
    next ? "Older jobs may: turn the page." : "Try another filter.",
  );
}
