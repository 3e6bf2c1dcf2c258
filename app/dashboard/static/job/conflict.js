// The limits of an infeasible model that contradict each other, and the way to its nearest answer.

import { resolveJob } from "../api/jobs.js";
import { readSummary } from "../api/summaries.js";
import { jobAddress } from "../ui/addresses.js";
import { card, h } from "../ui/dom.js";
import { MISSING, number, plural } from "../ui/format.js";
import { actionButton } from "../ui/notices.js";
import { limitColumn, limitGrid } from "./limits.js";

const NEAREST = "Moves the limits as little as it can, and solves again as a new job.";
const FIXED =
  " None of them may move, so there is no nearest answer. Bounds move only if relax_weights lets them.";

/** `path` leads to the summaries of a job or of a batch's member. Only a job has an `id`. */
export function conflictPanel(path, signal) {
  const element = card("Conflict");
  element.hidden = true;
  return {
    element,
    async update({ id, result, settings }) {
      if (!result?.conflict?.length || !element.hidden) return;
      element.hidden = false;
      if (id && !settings.relax) element.querySelector("header").append(nearestButton(id));
      element.append(h("p", { class: "muted" }, explanation(result), settings?.relax && FIXED));
      const limits = await readSummary(`${path}/conflict`, signal).catch(() => null);
      element.append(members(result.conflict, limits));
    },
  };
}

function nearestButton(id) {
  async function relax() {
    const run = await resolveJob(id, { settings: { relax: "sum" } });
    location.hash = jobAddress(run.id);
  }
  return actionButton("Find the nearest answer", relax, { class: "primary", title: NEAREST });
}

function explanation({ conflict, conflict_minimal: minimal }) {
  const advice = minimal
    ? "Each one is needed for the contradiction, so dropping any one of them ends it."
    : "A smaller set among them may be enough.";
  return `No point satisfies the ${plural(conflict.length, "limit")} below at once. ${advice}`;
}

function members(conflict, limits) {
  if (!limits) {
    return limitGrid("Conflict", conflict, [limitColumn(conflict, "Index", ({ index }) => index)]);
  }
  const stated = conflict.map((member, place) => {
    const [lower, upper] = [limits.lower[place], limits.upper[place]];
    const relation = lower === upper ? "=" : member.side === "upper" ? "≤" : "≥";
    const limit = member.side === "upper" ? upper : lower;
    return { ...member, relation, limit, cone_kind: limits.cone_kind[place] };
  });
  const show = ({ kind, relation, limit }) =>
    kind === "cone" ? MISSING : `${relation} ${number(limit, 12)}`;
  return limitGrid("Conflict", stated, [limitColumn(stated, "Limit", ({ limit }) => limit, show)]);
}
