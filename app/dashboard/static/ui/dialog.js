// Modal dialogs.

import { h, uniqueId } from "./dom.js";
import { errorNotice } from "./notices.js";

/**
 * Resolves to whether the user chose `action`. `submit`, if given, runs first; when it fails, the
 * dialog stays open and shows why.
 */
export function openDialog({ title, body, action, submit, danger = false, dismissible = true }) {
  const id = uniqueId();
  const error = errorNotice();
  const confirm = h("button", { class: danger ? "danger" : "primary" }, action);
  const dismiss = h("button", { type: "button", onclick: () => dialog.close() }, "Not now");
  const dialog = h(
    "dialog",
    { "aria-labelledby": id },
    h(
      "form",
      { onsubmit },
      h("h2", { id }, title),
      body,
      error.element,
      h("footer", {}, dismissible && dismiss, confirm),
    ),
  );

  async function onsubmit(event) {
    event.preventDefault();
    confirm.disabled = true;
    try {
      await submit?.();
      dialog.close("confirmed");
    } catch (failure) {
      error.show(failure.message);
    }
    confirm.disabled = false;
  }

  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      const confirmed = dialog.returnValue === "confirmed";
      if (!confirmed && !dismissible) return dialog.showModal();
      dialog.remove();
      resolve(confirmed);
    });
  });
}
