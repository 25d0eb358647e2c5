// Keeps the inputs in the page's address, so that reload, Back and a shared link all restore them.
// Only the scenario's and the sweep's controls go there, so a key never does.

import { byId } from "../shared/dom.js";
import { settingsOf } from "../shared/fill-form.js";
import { Settings } from "../shared/settings.js";

const QUIET_MS = 80;
const SAME_EDIT_MS = 1000;
const CONTROLS = "#source, :is(#scenario, #naming, #sweep) :is(input, select, textarea):not([type=range], #channel-form, #timing)";
const SOURCES = { mean_gain_db: "gain", mean_snr_db: "snr", trace_id: "trace" };

let settings = null;
let timer = null;
let lastEdit = {};

/** The controls that say which of a /calibrate body's fields apply. */
function choicesOf({ channel, shares, buffer }) {
  const bounds = [buffer?.limit_bits && "limit", buffer?.mean_delay_slots && "delay"].filter(Boolean);
  return {
    source: SOURCES[Object.keys(SOURCES).find((name) => channel?.[name])] ?? "geometry",
    "each-link": Array.isArray(channel?.fading),
    "with-shares": Boolean(shares),
    buffer: bounds.length > 1 ? "both" : (bounds[0] ?? "endless"),
  };
}

/** `request` may hold a /calibrate body, so that a program can link to a scenario. Null if it holds anything else. */
function statesInAddress() {
  const states = new Map(new URLSearchParams(location.search));
  if (!states.has("request")) return states;
  try {
    const body = JSON.parse(states.get("request"));
    states.delete("request");
    return new Map([...settingsOf(body, choicesOf(body)), ...states]);
  } catch {
    return null;
  }
}

/** A link that was cut short or mistyped must not pass for the scenario that was meant. */
function showWhatWasIgnored(states) {
  const parts = states ? settings.notTaken(states).join(", ") : "request";
  byId("address-warning").textContent = parts && `This link is not all understood. Left out: ${parts}.`;
}

export function fillFromAddress() {
  clearTimeout(timer);
  lastEdit = {};
  const states = statesInAddress();
  settings.fill(states ?? new Map());
  showWhatWasIgnored(states);
}

export const setControls = (states) => settings.change(states);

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
