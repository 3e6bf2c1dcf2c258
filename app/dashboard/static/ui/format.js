// Numbers and times as text. A value that is missing is a dash.

export const MISSING = "–";
const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const orMissing =
  (format) =>
  (value, ...options) =>
    value === null || value === undefined ? MISSING : format(value, ...options);

export const count = orMissing((value) => value.toLocaleString("en-US"));

export function plural(value, noun) {
  return `${count(value)} ${noun}${value === 1 ? "" : "s"}`;
}

/** At most `digits` significant digits, with an exponent only where it helps. */
export const number = orMissing((value, digits = 8) => {
  if (Math.abs(value) === Infinity) return value < 0 ? "−∞" : "∞";
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  const plain = size === 0 || (size >= 1e-4 && size < 10 ** Math.max(digits, 6));
  return plain ? String(rounded) : rounded.toExponential().replace("e+", "e");
});

/** The finite number that `text` spells, or null. */
export function decimal(text) {
  return DECIMAL.test(text) && Number.isFinite(Number(text)) ? Number(text) : null;
}

/** For residuals and their like, where only the order of magnitude matters. */
export const magnitude = orMissing((value) =>
  value === 0 ? "0" : value.toExponential(1).replace("e+", "e"),
);

export const duration = orMissing((seconds) => {
  if (seconds < 0.9995e-3) return `${Number((seconds * 1e6).toPrecision(3))} µs`;
  if (seconds < 0.9995) return `${Number((seconds * 1000).toPrecision(3))} ms`;
  if (seconds < 60) return `${seconds.toPrecision(3)} s`;
  const minutes = Math.floor(seconds / 60);
  if (minutes < 60) return `${minutes} min ${Math.floor(seconds % 60)} s`;
  return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
});

export function bytes(size) {
  if (size < 1000) return plural(size, "byte");
  return size < 1e6 ? `${number(size / 1e3, 3)} kB` : `${number(size / 1e6, 3)} MB`;
}

/** The time of day for a moment today, and the date as well for any other. */
export function moment(timestamp) {
  const date = new Date(timestamp);
  return date.toDateString() === new Date().toDateString()
    ? date.toLocaleTimeString([], { timeStyle: "medium" })
    : date.toLocaleString([], {
        month: "short",
        day: "numeric",
        hour: "numeric",
        minute: "2-digit",
      });
}

/** A name from the API, such as "time_limit", as the start of a sentence. */
export function words(name) {
  return name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");
}
