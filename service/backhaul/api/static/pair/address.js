// Keeps the inputs in the page's address, so that reload, Back and a shared link all restore them.
// Only the scenario's and the sweep's controls go there, so a key never does.

import { byId, stateOf } from "../shared/dom.js";
import { Settings } from "../shared/settings.js";
import { settingsOf } from "./fill-form.js";

const QUIET_MS = 80;
const SAME_EDIT_MS = 1000;
const CONTROLS = "#source, :is(#scenario, #sweep) :is(input, select, textarea):not([type=range], #channel-form, #timing)";

let settings = null;
let timer = null;
let lastEdit = {};

/** `request` may hold a /calibrate body, so that a program can link to a scenario. */
function statesInAddress() {
  const parameters = new URLSearchParams(location.search);
  try {
    return new Map([...settingsOf(parameters.get("request")), ...parameters]);
  } catch {
    return null;
  }
}

/** A link that was cut short or mistyped must not pass for the scenario that was meant. */
function showWhatWasIgnored(states) {
  const taken = settings.states();
  const ignored = [...(states ?? [])].filter(([key, state]) => key !== "request" && taken.get(key) !== state);
  const parts = states ? ignored.map(([key]) => key).join(", ") : "request";
  byId("address-warning").textContent = parts && `This link is not all understood. Left out: ${parts}.`;
}

export function fillFromAddress() {
  clearTimeout(timer);
  lastEdit = {};
  const states = statesInAddress();
  settings.fill(states ?? new Map());
  showWhatWasIgnored(states);
}

/** `states` are for some of the controls, by their keys. The others stay as they are. */
export const setControls = (states) => settings.fill(states, stateOf);

export function rememberInAddress(continuesLastEdit = false) {
  const query = settings.query();
  if (query === location.search) return;
  byId("address-warning").textContent = "";
  history[continuesLastEdit ? "replaceState" : "pushState"](null, "", location.pathname + query + location.hash);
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
  settings = new Settings(document.querySelectorAll(CONTROLS));
  for (const id of ["inputs", "sweep"]) byId(id).addEventListener("input", onInput);
  addEventListener("popstate", onBackOrForward);
}
