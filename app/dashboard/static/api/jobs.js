// The job routes.

import { request } from "./http.js";
import { poll } from "./poll.js";

const QUICKEST_MS = 250;
const SLOWEST_MS = 1500;
const SENT_WHOLE = 2000; // rows of a trace, which take about 100 kB
const NO_ROWS = 2 ** 31 - 1;
const SUMMARY = { solution: false, trace_from: NO_ROWS };

export function jobPath(id, route) {
  return route ? `v1/jobs/${id}/${route}` : `v1/jobs/${id}`;
}

export function isUnfinished(job) {
  return job.state === "queued" || job.state === "running";
}

export function uploadJob(file, fields, options) {
  const body = new FormData();
  for (const [name, value] of Object.entries(fields)) body.append(name, value);
  body.append("file", file);
  return request("POST", "v1/jobs/upload", { body, query: SUMMARY, ...options });
}

/** Solves a job's problem again. `body` may hold `settings`, an `update` and `warm_start`. */
export function resolveJob(id, body) {
  return request("POST", jobPath(id, "resolve"), { body, query: SUMMARY });
}

/** Differentiates a job's solution, as a new job. `body` holds a `vjp` or a `jvp`. */
export function deriveJob(id, body) {
  return request("POST", jobPath(id, "derivatives"), { body, query: SUMMARY });
}

/** Resolves to a job once it has ended. It never settles once `signal` fires. */
export function jobEnd(id, signal) {
  return new Promise((resolve, reject) => {
    poll(async () => {
      const job = await readJob(id, signal);
      if (isUnfinished(job)) return QUICKEST_MS;
      resolve(job);
      return null;
    }, signal).catch(reject);
  });
}

/** A job that ended, or went, before the request arrived needs no cancelling. */
export function cancelJob(id) {
  return unless([404, 409], request("POST", jobPath(id, "cancel"), { query: { trace_from: NO_ROWS } }));
}

export function deleteJob(id) {
  return unless([404], request("DELETE", jobPath(id)));
}

/** A job with its trace from row `first` on, or with none. */
export function readJob(id, signal, first = NO_ROWS) {
  const query = { ...SUMMARY, trace_from: first };
  return request("GET", jobPath(id), { query, signal, timeout: 60_000 });
}

/**
 * Calls `onChange` with the job and its trace so far, asking only for new rows, until it ends.
 * Of a long trace it has only the rows to draw, and is then `thinned`. Each row has `soFar`: the
 * iterations that `factorized` and the `krylov` steps up to it, whether or not they were sent.
 */
export function watchJob(id, onChange, signal) {
  let known = { trace: [], covered: 0 };
  let delay = QUICKEST_MS;
  return poll(async () => {
    const { job, rows, covered } = await readNews(id, known.covered, signal);
    const restarted = job.started_at !== known.started_at || job.trace_length < known.covered;
    if (known.covered > 0 && restarted) {
      known = { trace: [], covered: 0 };
      return 0;
    }
    const changed = covered > 0 || job.state !== known.state || job.phase !== known.phase;
    const trace = known.trace.concat(withTotals(rows, known.trace.at(-1)?.soFar));
    known = { ...job, trace, covered: known.covered + covered };
    known.thinned = trace.length < known.covered;
    onChange(known);
    delay = changed ? QUICKEST_MS : Math.min(delay * 1.25, SLOWEST_MS);
    return isUnfinished(job) ? delay : null;
  }, signal);
}

/** The job, and `rows` that stand for the `covered` ones from `first` on. */
async function readNews(id, first, signal) {
  let job = await readJob(id, signal);
  if (job.trace_length <= first) return { job, rows: [], covered: 0 };
  if (job.trace_length > SENT_WHOLE) {
    const options = { query: { first }, signal, timeout: 60_000 };
    return { job, ...(await request("GET", `v1/dashboard/jobs/${id}/trace`, options)) };
  }
  job = await readJob(id, signal, first);
  return { job, rows: job.trace, covered: job.trace.length };
}

function withTotals(rows, soFar = { factorized: 0, krylov: 0 }) {
  return rows.map((row) => {
    const work = row.work ?? { factorized: row.factorized, krylov: row.krylov_iterations };
    soFar = { factorized: soFar.factorized + work.factorized, krylov: soFar.krylov + work.krylov };
    return { ...row, soFar };
  });
}

/** Waits for a request, and takes a refusal with one of these statuses for success. */
export async function unless(statuses, answer) {
  try {
    await answer;
  } catch (error) {
    if (!statuses.includes(error.status)) throw error;
  }
}
