// The API key: asked for in a dialog, and kept for the life of the tab.

import { html } from "./dom.js";
import { showFault } from "./errors.js";

const STORAGE_NAME = "backhaul-key";
const input = html("input", {
  type: "password",
  name: "key",
  required: "",
  pattern: "[ -~]+",
  title: "Printable ASCII characters",
  autocomplete: "off",
});
const form = html(
  "form",
  { method: "dialog" },
  html("h2", { id: "key-title" }, "This service needs a key"),
  html("p", { class: "hint" }, "It is kept in this tab until you close it."),
  html("label", { class: "choice" }, "API key ", input),
  html(
    "div",
    { class: "actions" },
    html("button", { class: "primary", value: "use" }, "Use key"),
    html("button", { formnovalidate: "" }, "Not now"),
  ),
);
const dialog = html("dialog", { id: "key-dialog", "aria-labelledby": "key-title" }, form);
document.body.append(dialog);

let asking = null;

export const storedKey = () => sessionStorage.getItem(STORAGE_NAME);

async function ask(refusedKey) {
  sessionStorage.removeItem(STORAGE_NAME);
  const removeFault = refusedKey && showFault(input, "The service did not accept that key.");
  dialog.returnValue = "";
  dialog.showModal();
  await new Promise((resolve) => dialog.addEventListener("close", resolve, { once: true }));
  const given = dialog.returnValue === "use";
  if (given) sessionStorage.setItem(STORAGE_NAME, input.value.trim());
  input.value = "";
  if (removeFault) removeFault();
  return given;
}

/** Whether there is now a key to try. Requests that are refused together share one dialog. */
export async function askForKey(refusedKey) {
  if (storedKey() && storedKey() !== refusedKey) return true;
  asking ??= ask(refusedKey).finally(() => (asking = null));
  return asking;
}
