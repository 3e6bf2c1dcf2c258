// A picture of a solution: bars for a few values; a line, a histogram and the largest for many.

import { bars } from "../charts/bars.js";
import { plot } from "../charts/plot.js";
import { switcher } from "../ui/choices.js";
import { card, h } from "../ui/dom.js";
import { count, number, plural } from "../ui/format.js";

// A line whose neighbouring points are on average this share of its range apart is a solid block.
const JAGGED = 0.5;

export function valuesCard({ total, named, line, histogram }, signal) {
  if (!line) return card("Values", null, bars("Values", named));
  const view = (picture, note) =>
    h("div", { class: "view" }, picture, h("p", { class: "help" }, note));
  const chart = (title, figure) => {
    const picture = plot(`Chart: ${title}`, signal);
    picture.draw(figure);
    return picture.element;
  };
  const views = {
    "In order": view(
      chart("Values in order", {
        series: [{ label: "Value", colour: 0, ...line }],
        xTitle: "Variable",
        wholeX: true,
      }),
      `${plural(total, "value")}, from ${number(Math.min(...line.y), 6)} to ` +
        `${number(Math.max(...line.y), 6)}.` +
        (line.x.length < total ? " The least and greatest of each stretch are drawn." : ""),
    ),
    Histogram: view(
      chart("Histogram of values", {
        series: [{ label: "Variables", colour: 0, ...histogram }],
        xTitle: "Value",
      }),
      "How many variables have each value.",
    ),
    Largest: view(
      bars("Largest values", named),
      `The ${named.length} of ${count(total)} that are farthest from zero.`,
    ),
  };
  const choice = switcher("Picture", views);
  if (line.x.length < total && isJagged(line.y)) choice.select("Histogram");
  return card("Values", choice.element, Object.values(views));
}

function isJagged(y) {
  const travel = y.slice(1).reduce((sum, value, index) => sum + Math.abs(value - y[index]), 0);
  return travel > JAGGED * y.length * (Math.max(...y) - Math.min(...y));
}
