// A table of limits, as a conflict or a list of moves names them.

import { words } from "../ui/format.js";
import { grid } from "../ui/grid.js";

const KINDS = {
  row: "Constraint",
  equality: "Equality",
  bound: "Variable bound",
  cone: "Cone",
  quadratic: "Quadratic row",
};
const SIDES = { lower: "Lower limit", upper: "Upper limit", both: "Both limits" };
const SEARCHABLE = 10;

/** Each limit is `{ name, kind, side }`. `more` are the columns that follow those three. */
export function limitGrid(label, limits, more) {
  const text = (title, read, style) => ({ ...limitColumn(limits, title, read), class: style });
  const columns = [
    text("Name", ({ name }) => name, "name"),
    text("Kind", ({ kind }) => KINDS[kind] ?? words(kind)),
    text("Side", ({ kind, side }) => (kind === "cone" ? "‖u‖ ≤ t" : SIDES[side])),
    ...more,
  ];
  const name = limits.length > SEARCHABLE && columns[0].key;
  return grid({ label, columns, name, stacked: true }).resize(limits.length).element;
}

/** A column of numbers. It sorts by what `read` gives for a limit, and holds what `show` gives. */
export function limitColumn(limits, title, read, show = read) {
  const key = (index) => read(limits[index]);
  return { title, class: "num", key, cell: (index) => show(limits[index]) };
}
