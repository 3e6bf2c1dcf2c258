// The views' addresses. They live in the fragment, so the server has one page to serve.

export const HOME = "#/";

/** A comparison has a colour for this many runs. */
export const MOST_RUNS = 8;

export function jobAddress(id) {
  return `#/jobs/${id}`;
}

export function compareAddress(ids, experiment) {
  return `#/compare/${ids.join(",")}${experiment ? `/${experiment}` : ""}`;
}

/** The view that a fragment names and its parameters; no `view` when there is none. */
export function parseAddress(fragment) {
  if (["", "#", HOME].includes(fragment)) return { view: "home" };
  const job = fragment.match(/^#\/jobs\/([\w-]+)$/);
  if (job) return { view: "job", id: job[1] };
  const compare = fragment.match(/^#\/compare\/([\w-]+(?:,[\w-]+)*)(?:\/(\w+))?$/);
  if (compare) {
    const ids = [...new Set(compare[1].split(","))].slice(0, MOST_RUNS);
    return { view: "compare", ids, experiment: compare[2] };
  }
  return {};
}
