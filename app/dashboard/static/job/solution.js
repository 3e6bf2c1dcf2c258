// A job's variables and constraints: their values if it has a point, and their data to edit.

import { influencesPanel } from "../answer/influences.js";
import { isUnfinished } from "../api/jobs.js";
import { readSummary } from "../api/summaries.js";
import { isSolved } from "../jobs/labels.js";
import { constraintCount, hasPoint } from "../jobs/totals.js";
import { switcher } from "../ui/choices.js";
import { card, fill, h } from "../ui/dom.js";
import { count, number, words } from "../ui/format.js";
import { grid } from "../ui/grid.js";
import { fillLater } from "../ui/notices.js";
import { editor } from "./editor.js";

// Rows. Their table is up to 200 kB; a larger one waits for a click.
const LOAD_UNASKED = 3000;
const HINT =
  "Type over a cost or a limit to see what it would change. An empty Lower or Upper is no limit.";
const CHOOSE = " Choose a variable's name to see what moves it.";

export function solutionPanel(signal) {
  const element = h("div", { class: "page", hidden: true });
  return {
    element,
    update(job) {
      if (isUnfinished(job) || !element.hidden) return;
      element.hidden = false;
      const influences = influencesPanel(job, signal);
      const choose = isSolved(job.result?.status) && influences.show;
      element.append(solutionCard(job, choose, signal), influences.element);
    },
  };
}

/** `choose(index, name)`, if there is one, is called with the variable that the user picks. */
function solutionCard(job, choose, signal) {
  const body = h("div");
  const element = card(hasPoint(job) ? "Solution" : "Costs and limits", null, body);
  const rows = job.size.variables + constraintCount(job.size);
  const load = () => fillLater(body, readSummary(`jobs/${job.id}/table`, signal), show);

  function show({ table, costs }) {
    const edits = editor(job, table, costs);
    const grids = sectionGrids(table, edits, hasPoint(job), choose);
    element.querySelector("header").append(switcher("Table", grids).element);
    return edits.form(h("p", { class: "help" }, HINT, choose && CHOOSE), Object.values(grids));
  }

  const button = h("button", { type: "button", onclick: load }, `Load ${count(rows)} rows`);
  if (rows <= LOAD_UNASKED) load();
  else fill(body, h("p", { class: "placeholder" }, button));
  return element;
}

/** A grid for each kind of limit that the table has, by its label. */
function sectionGrids(table, edits, solved, choose) {
  const { constraints, cones, quadratic_rows: quadratic } = table;
  const variables = { ...table.variables, choose };
  const figure = (title, numbers) => solved && numberColumn(title, numbers);
  const grids = {};
  const add = (label, section, ...own) => (grids[label] = sectionGrid(label, section, own, solved));
  add("Variables", variables, figure("Value", variables.value), ...edits.variables);
  if (constraints.name.length || !(cones || quadratic)) {
    add("Constraints", constraints, figure("Value", constraints.value), ...edits.constraints);
  }
  const slack = (section) => solved && numberColumn("Slack", section.slack, section.active);
  if (quadratic) {
    const value = figure("Value", quadratic.value);
    add("Quadratic rows", quadratic, value, ...edits.quadratic, slack(quadratic));
  }
  if (cones && solved) {
    const kind = (index) => words(cones.cone_kind[index]);
    const kinds = cones.cone_kind && { title: "Kind", key: kind, cell: kind };
    const [left, right] = kinds ? ["Left side", "Right side"] : ["‖u‖", "t"];
    add("Cones", cones, kinds, figure(left, cones.norm), figure(right, cones.t), slack(cones));
  }
  return grids;
}

/** `own` are the columns between the name and the dual. */
function sectionGrid(label, section, own, solved) {
  const { name, dual, active, moved, choose } = section;
  const named = (index) => name[index];
  const link = (index) => {
    const onclick = () => choose(index, name[index]);
    const attributes = { type: "button", class: "link", title: "What moves this?", onclick };
    return h("button", attributes, name[index]);
  };
  const idle = active.map((binds) => !binds);
  const columns = [
    { title: "Name", class: "name", key: named, cell: choose ? link : named },
    ...own,
    moved && numberColumn("Moved by", moved, moved.map((amount) => amount === 0)),
    solved && numberColumn("Dual", dual, idle),
    solved && {
      title: "Active",
      class: "flag",
      key: (index) => idle[index],
      cell: (index) =>
        active[index] && h("span", { class: "badge accent" }, activeSide(section, index)),
    },
  ].filter(Boolean);
  const only = solved && { label: "Active only", test: (index) => active[index] };
  return grid({ label, columns, name: named, only, stacked: true }).resize(name.length).element;
}

/** Where `isNoise` is set, a number is zero but for the tolerance: a slack or else its dual. */
function numberColumn(title, numbers, isNoise = []) {
  return {
    title,
    class: "num",
    key: (index) => numbers[index],
    cell: (index) =>
      h(
        "span",
        { class: isNoise[index] && "muted", title: numbers[index] },
        number(numbers[index], isNoise[index] ? 2 : 8),
      ),
  };
}

function activeSide(section, index) {
  if (section.moved?.[index]) return "Moved";
  if (section.slack) return "At limit";
  const [value, lower, upper] = ["value", "lower", "upper"].map((key) => section[key][index]);
  if (lower === upper) return "Equality";
  return value - (lower ?? -Infinity) <= (upper ?? Infinity) - value ? "At lower" : "At upper";
}
