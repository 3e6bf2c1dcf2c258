// The header's account of the service, and the banner that says when it is away.

import { request } from "../api/http.js";
import { currentKey, forgetKey } from "../api/key.js";
import { poll } from "../api/poll.js";
import { h, refill } from "./dom.js";
import { count } from "./format.js";

const EVERY_MS = 2000;

export function showService(summary, banner) {
  return poll(async () => {
    try {
      const status = await request("GET", "v1/status", { timeout: 10_000 });
      refill(banner);
      refill(summary, figures(status), currentKey() && forgetButton());
    } catch (error) {
      refill(banner, h("strong", {}, error.message), " Trying again; this page will catch up.");
      refill(summary, light("bad", "Offline"));
    }
    return EVERY_MS;
  });
}

function figures({ ready, workers, queue_depth: queued, jobs }) {
  const figure = (value, text) => h("span", {}, h("strong", {}, count(value)), ` ${text}`);
  return [
    ready ? light("good", "Ready") : light("warn", "Waiting for a worker"),
    figure(workers, workers === 1 ? "worker" : "workers"),
    figure(jobs.running, "running"),
    figure(queued, "queued"),
  ];
}

function light(tone, text) {
  return h("span", { class: `light ${tone}` }, text);
}

function forgetButton() {
  const onclick = () => {
    forgetKey();
    location.reload();
  };
  return h("button", { type: "button", class: "quiet", onclick }, "Forget key");
}
