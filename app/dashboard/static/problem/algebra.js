// A small problem, written out.

import { card, h } from "../ui/dom.js";
import { number } from "../ui/format.js";

const CONES = {
  second_order: ([t, ...u]) => atMost(norm(u), sum(t)),
  exponential([x, y, z]) {
    if (isOne(y)) return atMost(["exp(", sum(x), ")"], sum(z));
    return atMost([factor(y), "·exp(", factor(x), "/", factor(y), ")"], sum(z));
  },
  power([x, y, z], power) {
    const raised = (base, exponent) => [factor(base), h("sup", {}, number(exponent))];
    return atMost(["|", sum(z), "|"], [raised(x, power), "·", raised(y, 1 - power)]);
  },
  semidefinite(entries) {
    const places = [...Array(Math.floor(Math.sqrt(2 * entries.length))).keys()];
    const entry = (i, j) => {
      const [low, high] = [Math.min(i, j), Math.max(i, j)];
      const scale = i === j ? 1 : Math.SQRT1_2;
      const plain = (value) => Number((value * scale).toPrecision(15));
      const unpacked = (part) => ({ ...part, coefficient: plain(part.coefficient) });
      return [j > 0 && ", ", sum(entries[(high * (high + 1)) / 2 + low].map(unpacked))];
    };
    const rows = places.map((i) => [i > 0 && "; ", places.map((j) => entry(i, j))]);
    return ["[", rows, "] ", term("is semidefinite")];
  },
};

/** A sum is a list of `{ coefficient, factors }`, the factors being none, one or two names. */
export function algebraCard({ maximize, objective, constraints, cones, bounds }) {
  const line = (label, content) => [h("dt", {}, label), h("dd", {}, content)];
  const group = (title, lines) => lines.length > 0 && [h("h3", {}, title), h("dl", {}, lines)];
  const bound = ({ name, ...limits }) => h("li", {}, limited(h("var", {}, name), limits));
  return card(
    "Model",
    null,
    h(
      "div",
      { class: "algebra" },
      h("h3", {}, maximize ? "Maximise" : "Minimise"),
      h("p", {}, sum(objective)),
      group("Subject to", [
        ...constraints.map(({ name, terms, ...limits }) => line(name, limited(sum(terms), limits))),
        ...cones.map(({ name, kind, entries, power }) => line(name, CONES[kind](entries, power))),
      ]),
      h("h3", {}, "Bounds"),
      h("ul", {}, bounds.map(bound)),
    ),
  );
}

function limited(expression, { lower, upper }) {
  const relation = (sign, limit) => [" ", term(`${sign} ${signed(limit)}`)];
  if (lower === null && upper === null) return [expression, " free"];
  if (lower === upper) return [expression, relation("=", lower)];
  if (upper === null) return [expression, relation("≥", lower)];
  return [lower !== null && `${signed(lower)} ≤ `, expression, relation("≤", upper)];
}

function atMost(left, right) {
  return [left, " ", term("≤ ", right)];
}

function isOne([first, ...rest]) {
  return rest.length === 0 && first?.coefficient === 1 && first.factors.length === 0;
}

/** A sum, in brackets unless it is one name or one positive number. */
function factor(terms) {
  const [{ coefficient = 0, factors = [] } = {}] = terms;
  const isBare = terms.length <= 1 && (factors.length ? coefficient === 1 : coefficient >= 0);
  return isBare ? sum(terms) : ["(", sum(terms), ")"];
}

function norm(entries) {
  if (entries.length === 0) return "0";
  return ["‖(", entries.map((terms, index) => [index > 0 && ", ", sum(terms)]), ")‖"];
}

function sum(terms) {
  if (terms.length === 0) return "0";
  return terms.map(({ coefficient, factors }, index) => {
    const sign = coefficient < 0 ? (index ? "− " : "−") : index > 0 && "+ ";
    const size = Math.abs(coefficient);
    const shown = size !== 1 || factors.length === 0;
    return [index > 0 && " ", term(sign, shown && number(size), product(factors, shown))];
  });
}

function product([first, second], afterNumber) {
  if (first === undefined) return null;
  const rest = second === first ? "²" : second !== undefined && ["·", h("var", {}, second)];
  return [afterNumber && " ", h("var", {}, first), rest];
}

/** A line breaks between terms, not inside one. */
function term(...content) {
  return h("span", { class: "term" }, content);
}

function signed(value) {
  return number(value).replace(/^-/, "−");
}
