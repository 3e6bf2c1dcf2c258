// Controls that pick one of a few values. Radio buttons bring the keyboard's behaviour with them.

import { h, uniqueId } from "./dom.js";

/** `options` maps each value to its label. */
export function segmented(label, options, selected, onChange = () => {}) {
  const name = uniqueId();
  const radios = [];
  const labels = Object.entries(options).map(([value, text]) => {
    const onchange = () => onChange(value);
    const radio = h("input", { type: "radio", name, value, checked: value === selected, onchange });
    radios.push(radio);
    return h("label", {}, radio, h("span", {}, text));
  });
  return {
    element: h("div", { class: "segmented", role: "radiogroup", "aria-label": label }, labels),
    get value() {
      return radios.find((radio) => radio.checked).value;
    },
    select(value) {
      radios.find((radio) => radio.value === value).checked = true;
      onChange(value);
    },
  };
}

/** A segmented control that shows one of `panels`, which maps labels to elements. */
export function switcher(label, panels) {
  const names = Object.keys(panels);
  const show = (chosen) => names.forEach((name) => (panels[name].hidden = name !== chosen));
  show(names[0]);
  return segmented(label, Object.fromEntries(names.map((name) => [name, name])), names[0], show);
}
