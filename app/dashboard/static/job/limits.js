// A table of limits, as a conflict or a list of moves names them.

import { MISSING, words } from "../ui/format.js";
import { grid } from "../ui/grid.js";

const KINDS = {
  row: "Constraint",
  equality: "Equality",
  bound: "Variable bound",
  cone: "Cone",
  quadratic: "Quadratic row",
};
const SIDES = { lower: "Lower limit", upper: "Upper limit", both: "Both limits" };
const CONES = {
  second_order: "‖u‖ ≤ t",
  exponential: "y·exp(x/y) ≤ z",
  power: "|z| ≤ x^α·y^(1−α)",
  semidefinite: "No negative eigenvalue",
};
const SEARCHABLE = 10;

/** Each limit is `{ name, kind, side }`, and any `cone_kind`. `more` are further columns. */
export function limitGrid(label, limits, more) {
  const text = (title, read, style) => ({ ...limitColumn(limits, title, read), class: style });
  const columns = [
    text("Name", ({ name }) => name, "name"),
    text("Kind", ({ kind }) => KINDS[kind] ?? words(kind)),
    text("Side", sideOf),
    ...more,
  ];
  const name = limits.length > SEARCHABLE && columns[0].key;
  return grid({ label, columns, name, stacked: true }).resize(limits.length).element;
}

function sideOf({ kind, side, cone_kind: cone }) {
  return kind === "cone" ? (CONES[cone] ?? MISSING) : SIDES[side];
}

/** A column of numbers. It sorts by what `read` gives for a limit, and holds what `show` gives. */
export function limitColumn(limits, title, read, show = read) {
  const key = (index) => read(limits[index]);
  return { title, class: "num", key, cell: (index) => show(limits[index]) };
}
