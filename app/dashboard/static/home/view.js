// The first page: a new solve beside the list of jobs.

import { h, setTitle } from "../ui/dom.js";
import { jobList } from "./list.js";
import { submitPanel } from "./submit.js";

export function homeView(parameters, signal) {
  setTitle("Jobs");
  const submit = submitPanel(signal);
  return h(
    "div",
    { class: "home" },
    h("h1", { class: "unseen" }, "Solve and watch quadratic programs"),
    submit.element,
    jobList(submit.solveExample, signal),
  );
}
