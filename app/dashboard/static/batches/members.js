// A batch's members: their objectives as a chart, their figures as a table, and one in full.

import { valuesCard } from "../answer/values.js";
import { batchPath, readResults } from "../api/batches.js";
import { readSummary } from "../api/summaries.js";
import { plot } from "../charts/plot.js";
import { points } from "../charts/points.js";
import { conflictPanel } from "../job/conflict.js";
import { movesPanel } from "../job/moves.js";
import { verdictPanel } from "../job/verdict.js";
import { badge } from "../jobs/labels.js";
import { card, fill, h } from "../ui/dom.js";
import { count, duration, number } from "../ui/format.js";
import { grid } from "../ui/grid.js";
import { fillLater } from "../ui/notices.js";
import { saveButton } from "../ui/save.js";

const GAPS = "Members in the order sent, counted from 0. A gap is a member with no objective.";

export function membersPanel({ id, total }, signal) {
  // Each gains the fields of its result once there is one.
  const members = Array.from({ length: total }, (_, index) => ({ index }));
  let stage = null;
  let chosen = null;
  let leaving = null;

  const chart = plot("Chart: Objective by member", signal);
  const objectives = card("Objective", null, chart.element, h("p", { class: "help" }, GAPS));
  const table = grid({
    label: "Members",
    columns: columns(members, choose, (index) => index === chosen),
    name: (index) => memberName(members[index]),
    only: { label: "Not optimal only", test: (index) => members[index].status !== "optimal" },
    stacked: true,
  });
  const detail = h("section", { class: "page member", "aria-label": "Member" });

  function choose(index) {
    show(index);
    table.refresh();
    detail.scrollIntoView({ block: "nearest" });
  }

  function show(index) {
    chosen = index;
    leaving?.abort();
    leaving = new AbortController();
    const shown = AbortSignal.any([leaving.signal, signal]);
    const body = h("div", { class: "page" });
    const name = memberName(members[index]);
    const path = `${batchPath(id)}?offset=${index}&limit=1`;
    const save = saveButton("Member JSON", path, name, "result.json");
    fill(detail, h("header", { class: "heading" }, h("h2", { class: "title" }, name), save), body);
    const member = `batches/${id}/members/${index}`;
    fillLater(body, readSummary(member, shown), (found) => memberParts(member, found, shown));
  }

  /** Asks only for the results from the first one that it lacks on. */
  async function update(batch) {
    const reached = `${batch.state} ${batch.completed}`;
    const offset = members.findIndex(({ status }) => !status);
    if (reached === stage || offset < 0) return;
    const results = await readResults(batch, offset, signal);
    results.forEach((result, place) => Object.assign(members[offset + place], result));
    stage = reached;
    const first = members.find(({ status }) => status);
    if (chosen === null && first) show(first.index);
    table.resize(total);
    objectives.hidden = !members.some(({ objective }) => Number.isFinite(objective));
    const line = points(members, "index", ({ objective }) => objective);
    const series = [{ label: "Objective", colour: 0, ...line }];
    chart.draw({ series, xTitle: "Member", wholeX: true });
  }

  objectives.hidden = true;
  const lower = h(
    "div",
    { class: "halves top-aligned" },
    card("Members", null, table.element),
    detail,
  );
  return { elements: [objectives, lower], update };
}

function memberName({ name, index }) {
  return name?.trim() || `Member ${index}`;
}

function columns(members, choose, isChosen) {
  const numeric = (title, field, format) => ({
    title,
    class: "num",
    key: (index) => members[index][field] ?? Infinity,
    cell: (index) => format(members[index][field]),
  });
  function nameCell(index) {
    const name = memberName(members[index]);
    if (!members[index].status) return name;
    const attributes = { type: "button", class: "link", "aria-pressed": String(isChosen(index)) };
    return h("button", { ...attributes, onclick: () => choose(index) }, name);
  }
  const status = (index) => members[index].status ?? "unfinished";
  return [
    { ...numeric("#", "index", count), class: "num spare" },
    { title: "Name", class: "what", key: (index) => memberName(members[index]), cell: nameCell },
    { title: "Status", class: "flag", key: status, cell: (index) => badge(status(index)) },
    numeric("Objective", "objective", number),
    numeric("Iterations", "iterations", count),
    numeric("Time", "solve_seconds", duration),
  ];
}

/** A member's result reads as a job's does. One that could not be solved has only a message. */
function memberParts(path, { result, values }, signal) {
  const job = { state: "finished", result, warnings: result.warnings ?? [], trace: [] };
  const parts = [verdictPanel(), conflictPanel(path, signal), movesPanel(path, signal)];
  for (const part of parts) part.update(job);
  return [parts.map(({ element }) => element), values && valuesCard(values, signal)];
}
