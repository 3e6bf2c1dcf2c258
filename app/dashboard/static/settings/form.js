// The form for a job's settings, built from the schema.

import { segmented } from "../ui/choices.js";
import { h, uniqueId } from "../ui/dom.js";
import { decimal, number, words } from "../ui/format.js";
import { changedSettings, HEADLINE, SETTINGS } from "./schema.js";

const TOLERANCES = { eps_abs: "Absolute tolerance", eps_rel: "Relative tolerance" };
const OFF = "off"; // the choice that leaves a setting unset

/** `initial` holds the values to start from; the rest start at their defaults. */
export function settingsForm(initial = {}) {
  const fields = new Map(
    Object.entries(SETTINGS).map(([name, setting]) => [
      name,
      field(name, setting, name in initial ? initial[name] : setting.initial),
    ]),
  );
  const elements = (names) => names.map((name) => fields.get(name).element);
  const rest = [...fields.keys()].filter((name) => !HEADLINE.includes(name) && !TOLERANCES[name]);
  const more = h(
    "details",
    {},
    h("summary", {}, "More settings"),
    h("div", { class: "stack" }, elements(rest)),
  );
  const element = h(
    "div",
    { class: "stack", oninput: clearMarks },
    elements(HEADLINE),
    h("div", { class: "pair" }, elements(Object.keys(TOLERANCES))),
    more,
  );

  const touched = new Set();
  for (const [name, { control }] of fields) {
    const type = SETTINGS[name].choices ? "click" : "input";
    control.addEventListener(type, () => touched.add(name));
  }

  /** Every setting's value. Text that is no number is passed on, for the server to explain. */
  function values() {
    return Object.fromEntries([...fields].map(([name, { read }]) => [name, read()]));
  }

  function clearMarks() {
    for (const { control } of fields.values()) control.removeAttribute("aria-invalid");
  }

  return {
    element,
    values,
    /** The values that the user picked, even if back to a default, or that are not defaults. */
    chosen() {
      const changed = changedSettings(values());
      return Object.fromEntries(
        Object.entries(values()).filter(
          ([name, value]) => value !== null && (touched.has(name) || changed.includes(name)),
        ),
      );
    },
    /** Marks and reveals the settings that a refusal names, and says whether it names any. */
    mark(refusal) {
      clearMarks();
      if (/\bline \d/i.test(refusal)) return false;
      const mentioned = new Set(refusal.match(/\w+/g));
      const named = [...fields.keys()].filter((name) => mentioned.has(name));
      for (const name of named) fields.get(name).control.setAttribute("aria-invalid", "true");
      more.open ||= named.some((name) => rest.includes(name));
      return named.length > 0;
    },
  };
}

function field(name, setting, value) {
  const label = TOLERANCES[name] ?? words(name);
  const build = setting.choices ? choice : setting.type === "boolean" ? checkbox : numeric;
  const { control, labelled, read } = build(label, setting, value);
  const help = h("p", { class: "help", id: uniqueId() }, setting.help);
  control.setAttribute("aria-describedby", help.id);
  return { element: h("div", { class: "field" }, labelled, help), control, read };
}

function choice(label, { choices, initial }, value) {
  const names = initial === null ? [OFF, ...choices] : choices;
  const options = Object.fromEntries(names.map((each) => [each, each]));
  const group = segmented(label, options, value ?? OFF);
  const labelled = [h("span", { class: "label" }, label), group.element];
  return { control: group.element, labelled, read: () => (group.value === OFF ? null : group.value) };
}

function checkbox(label, setting, value) {
  const control = h("input", { type: "checkbox", checked: value });
  const labelled = h("label", { class: "check label" }, control, label);
  return { control, labelled, read: () => control.checked };
}

function numeric(label, { initial }, value) {
  const control = h("input", {
    type: "text",
    id: uniqueId(),
    class: "mono",
    spellcheck: "false",
    value: value === null ? "" : number(value, 15),
    placeholder: initial === null ? "unset" : number(initial),
  });
  function read() {
    const text = control.value.trim();
    if (text === "") return initial;
    return decimal(text) ?? text;
  }
  return {
    control,
    labelled: [h("label", { class: "label", for: control.id }, label), control],
    read,
  };
}
