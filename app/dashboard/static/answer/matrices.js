// Semidefinite cones at the solution: each as a matrix, with its eigenvalues.

import { bars } from "../charts/bars.js";
import { card, h } from "../ui/dom.js";
import { count, number } from "../ui/format.js";

/** Of a large matrix, `corner` has the first rows and columns, and `eigenvalues` both ends. */
export function matrixCards({ total, shown }) {
  return shown.map(({ name, order, corner, eigenvalues }, index) => {
    const isCut = corner.length < order;
    const rest = index === shown.length - 1 ? total - shown.length : 0;
    return card(
      `Matrix ${name}`,
      null,
      h(
        "div",
        { class: "view" },
        h("div", { class: "scroll", tabindex: 0 }, table(name, corner)),
        bars(`Eigenvalues of ${name}`, eigenvalues),
        h(
          "p",
          { class: "help" },
          `Its order is ${count(order)}. The bars are its eigenvalues, which may not be negative.`,
          isCut && " Only its first rows and columns, and its extreme eigenvalues, are shown.",
          rest > 0 && ` The table has ${count(rest)} more such cones.`,
        ),
      ),
    );
  });
}

function table(name, rows) {
  const cell = (value) => h("td", { class: "num", title: value }, number(value, 4));
  const body = rows.map((row) => h("tr", {}, row.map(cell)));
  return h("table", { "aria-label": `Entries of ${name}` }, h("tbody", {}, body));
}
