// The limits that hold the solution where it is, dearest first.

import { bars } from "../charts/bars.js";
import { switcher } from "../ui/choices.js";
import { card, h } from "../ui/dom.js";
import { count, number } from "../ui/format.js";

const ONE_LIST = 10;
const RELATIONS = { lower: "≥", upper: "≤", both: "=" };
const SUBJECTS = {
  variable: "bound ",
  constraint: "",
  quadratic: "",
  cone: "slack ",
  second_order: "t − ‖u‖ ",
  semidefinite: "least eigenvalue ",
};
const MEANING = "A shadow price is the objective's change for each unit that the limit rises.";
const OF_CONES = " A cone counts as a lower limit on its slack, so a rise tightens it.";
const UNSURE = "This point is not optimal, so these prices are rough at best.";

/** Each kind of limit is `{ total, dearest }`. Many bounds would crowd out the constraints. */
export function bindingCard({ constraints, bounds }, isOptimal) {
  const doubt = !isOptimal && h("p", { class: "notice warn" }, UNSURE);
  const [rows, variables] = [prices(constraints), prices(bounds)];
  const total = constraints.total + bounds.total;
  if (total <= ONE_LIST || !constraints.total || !bounds.total) {
    const all = [...rows, ...variables].sort((a, b) => Math.abs(b.value) - Math.abs(a.value));
    return card("Binding limits", null, doubt, list(all, total));
  }
  const lists = {
    [`Constraints (${count(constraints.total)})`]: list(rows, constraints.total),
    [`Bounds (${count(bounds.total)})`]: list(variables, bounds.total),
  };
  const choice = switcher("Kind of limit", lists);
  return card("Binding limits", choice.element, doubt, Object.values(lists));
}

function prices({ dearest }) {
  return dearest.map(({ kind, cone_kind: cone, name, side, limit, dual }) => ({
    kind,
    name,
    note: `${SUBJECTS[cone] ?? SUBJECTS[kind]}${RELATIONS[side]} ${number(limit, 6)}`,
    value: dual,
  }));
}

function list(items, total) {
  if (total === 0) return h("p", { class: "placeholder" }, "No limit binds.");
  const hasCone = items.some(({ kind }) => kind === "cone");
  const rest = total > items.length && ` The table has ${count(total - items.length)} more.`;
  return h(
    "div",
    { class: "view" },
    bars("Shadow prices", items),
    h("p", { class: "help" }, MEANING, hasCone && OF_CONES, rest),
  );
}
