// The solver's settings, with their choices, defaults and help, as /openapi.json describes them.

import { request } from "../api/http.js";
import { poll } from "../api/poll.js";
import { number } from "../ui/format.js";

/** The settings that tell one way of solving from another, and so are always shown. */
export const HEADLINE = ["method", "backend", "precision"];

/** Each setting's `{ type, choices, initial, help }`, by name. */
export const SETTINGS = {};

export function loadSettings() {
  return poll(async () => {
    const { components } = await request("GET", "openapi.json");
    for (const [name, schema] of Object.entries(components.schemas.Settings.properties)) {
      const alternatives = schema.anyOf ?? [schema];
      const main = alternatives.find(({ type }) => type !== "null");
      SETTINGS[name] = {
        type: main.type,
        choices: main.enum,
        initial: schema.default ?? null,
        help: schema.description,
      };
    }
    return null;
  });
}

/** The names of the settings that are not at their defaults. */
export function changedSettings(settings) {
  return Object.keys(SETTINGS).filter(
    (name) => (settings[name] ?? null) !== SETTINGS[name].initial,
  );
}

/** The names of the settings on which the given sets do not all agree. */
export function differingSettings(sets) {
  return Object.keys(SETTINGS).filter(
    (name) => new Set(sets.map((settings) => settings[name] ?? null)).size > 1,
  );
}

/** One setting in a word or two: "minres", "backend=auto", "sigma=0.5", "diagnostics". */
export function describeSetting(name, value) {
  if (typeof value === "string") {
    const offering = Object.values(SETTINGS).filter(({ choices }) => choices?.includes(value));
    return offering.length > 1 || SETTINGS[name].initial === null ? `${name}=${value}` : value;
  }
  if (typeof value === "number") return `${name}=${number(value)}`;
  return value ? name : `no ${name}`;
}
