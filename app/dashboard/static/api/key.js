// The API key: where it is kept, and the dialog that asks for it.

import { openDialog } from "../ui/dialog.js";
import { h } from "../ui/dom.js";

const ITEM = "iqp-api-key";
let asking = null;

export function currentKey() {
  return sessionStorage.getItem(ITEM) ?? localStorage.getItem(ITEM);
}

export function forgetKey() {
  sessionStorage.removeItem(ITEM);
  localStorage.removeItem(ITEM);
}

/** Resolves once there is another key to try. Requests refused together share one dialog. */
export async function replaceKey(refused) {
  if (!asking && currentKey() !== refused) return;
  asking ??= ask(refused !== null).finally(() => (asking = null));
  await asking;
}

async function ask(wasRefused) {
  forgetKey();
  const key = h("input", {
    type: "password",
    required: true,
    autocomplete: "off",
    pattern: "[ -~]*[!-~][ -~]*",
    title: "A key is plain ASCII text.",
  });
  const remember = h("input", { type: "checkbox" });
  await openDialog({
    title: "This server needs an API key",
    body: [
      wasRefused
        ? h("p", { class: "notice bad", role: "alert" }, "The server did not accept that key.")
        : h("p", { class: "muted" }, "You will see the jobs that were submitted with your key."),
      h("label", { class: "field" }, h("span", { class: "label" }, "API key"), key),
      h("label", { class: "check" }, remember, "Remember on this device"),
    ],
    action: "Connect",
    dismissible: false,
  });
  (remember.checked ? localStorage : sessionStorage).setItem(ITEM, key.value.trim());
}
