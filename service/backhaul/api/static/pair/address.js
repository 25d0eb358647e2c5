// Keeps the inputs in the page's address, so that reload, Back and a shared link all restore them.
// Only the scenario's and the sweep's controls go there, so a key never does.

import { byId, keyOf } from "../shared/dom.js";
import { settingsOf } from "./fill-form.js";

const QUIET_MS = 80;
const SAME_EDIT_MS = 1000;
const CONTROLS = "#source, :is(#scenario, #sweep) :is(input, select, textarea):not([type=range], #channel-form)";

let defaults = null;
let timer = null;
let lastEdit = {};

const stateOf = (control) => (control.type === "checkbox" ? String(control.checked) : control.value);

function setState(control, state) {
  if (control.type === "checkbox") control.checked = state === "true";
  else control.value = state;
  if (control.selectedIndex === -1) control.value = defaults.get(control);
}

function query() {
  const changed = [...defaults].filter(([control, state]) => stateOf(control) !== state && !control.closest("[hidden]"));
  const text = String(new URLSearchParams(changed.map(([control]) => [keyOf(control), stateOf(control)])));
  return text && `?${text}`;
}

/** `request` may hold a /calibrate body, so that a program can link to a scenario. */
function settingsInAddress() {
  const parameters = new URLSearchParams(location.search);
  try {
    return new Map([...settingsOf(parameters.get("request")), ...parameters]);
  } catch {
    return null;
  }
}

/** A link that was cut short or mistyped must not pass for the scenario that was meant. */
function showWhatWasIgnored(settings) {
  const taken = new Map([...defaults.keys()].map((control) => [keyOf(control), stateOf(control)]));
  const ignored = [...(settings ?? [])].filter(([key, state]) => key !== "request" && taken.get(key) !== state);
  const parts = settings ? ignored.map(([key]) => key).join(", ") : "request";
  byId("address-warning").textContent = parts && `This link is not all understood. Left out: ${parts}.`;
}

export function fillFromAddress() {
  clearTimeout(timer);
  lastEdit = {};
  const settings = settingsInAddress();
  for (const [control, state] of defaults) setState(control, settings?.get(keyOf(control)) ?? state);
  showWhatWasIgnored(settings);
}

/** `settings` has a state for some of the controls, by their keys. */
export function setControls(settings) {
  for (const control of defaults.keys()) setState(control, settings.get(keyOf(control)) ?? stateOf(control));
}

export function rememberInAddress(continuesLastEdit = false) {
  if (query() === location.search) return;
  byId("address-warning").textContent = "";
  history[continuesLastEdit ? "replaceState" : "pushState"](null, "", location.pathname + query() + location.hash);
}

/** Typing a number or dragging a slider is one step of history, not one for each keystroke. */
function onInput({ target, data, timeStamp }) {
  if (target.form?.id === "trace") return;
  clearTimeout(timer);
  timer = setTimeout(() => {
    const isPasted = data?.length > 1;
    rememberInAddress(target === lastEdit.target && timeStamp - lastEdit.timeStamp < SAME_EDIT_MS && !isPasted);
    lastEdit = { target, timeStamp };
  }, QUIET_MS);
}

/** Call it while the controls still hold their defaults. */
export function followAddress(onBackOrForward) {
  defaults = new Map([...document.querySelectorAll(CONTROLS)].map((control) => [control, stateOf(control)]));
  for (const id of ["inputs", "sweep"]) byId(id).addEventListener("input", onInput);
  addEventListener("popstate", onBackOrForward);
}
