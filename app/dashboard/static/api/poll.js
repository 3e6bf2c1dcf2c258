// Repeats a request for as long as a view is shown.

import { ApiError } from "./http.js";

const RETRY_MS = 1500;
const HIDDEN_MS = 10_000;

/**
 * Calls `step` until it returns null or `signal` fires; otherwise it returns the milliseconds to
 * wait. Outages are sat out, and any other ApiError rejects. No request is held open, because a
 * browser shares six connections among all its tabs on a server.
 */
export async function poll(step, signal) {
  while (!signal?.aborted) {
    let delay = RETRY_MS;
    try {
      delay = await step();
    } catch (error) {
      if (signal?.aborted) return;
      if (!(error instanceof ApiError && error.transient)) throw error;
    }
    if (delay === null) return;
    await pause(document.hidden ? Math.max(delay, HIDDEN_MS) : delay);
  }
}

/** Waits, but no longer than until the tab is hidden or shown. */
function pause(milliseconds) {
  return new Promise((resolve) => {
    const wake = () => {
      clearTimeout(timer);
      document.removeEventListener("visibilitychange", wake);
      resolve();
    };
    const timer = setTimeout(wake, milliseconds);
    document.addEventListener("visibilitychange", wake);
  });
}
