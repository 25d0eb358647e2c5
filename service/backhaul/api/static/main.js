// Keeps the answer in step with the inputs.

import { fillFromAddress, followAddress, rememberInAddress, setControls } from "./pair/address.js";
import { showCommands } from "./pair/curl.js";
import { showFigures } from "./pair/figures.js";
import { forgetComparison, setUpComparison } from "./pair/hardware.js";
import { fetchGrid, followsThePaper } from "./pair/mode-grid.js";
import { showMap } from "./pair/mode-map.js";
import { showNames } from "./pair/names.js";
import { forgetShadowRun, setUpShadowRun } from "./pair/shadow.js";
import { markOutdatedPlot, readEvaluation, setUpSweep } from "./pair/sweep.js";
import { openStoredTrace, setUpTrace } from "./pair/trace.js";
import { postWithProgress } from "./shared/api.js";
import { addControls, alignSliders } from "./shared/controls.js";
import { byId } from "./shared/dom.js";
import { errorDisplay } from "./shared/errors.js";
import { MACROS_CHANNEL, offerStartingPoints } from "./shared/fill-form.js";
import { checkLists, readBody, showWhatApplies } from "./shared/form.js";
import { counted, percentDone } from "./shared/format.js";
import { Latest } from "./shared/latest-request.js";

const STATUS = { working: "Working…", waiting: "Waiting for a trace." };

const form = byId("scenario");
const source = byId("source");
const traceId = byId("trace-id");
const errors = errorDisplay(form, byId("answer-alert"));

let uploaded = null;
let showAgain = null; // The figures that are on the page.
const traceInUse = () => (source.value === "trace" ? uploaded : null);

/** The style sheet fades the results in every state but "current". */
function setState(state, status = STATUS[state]) {
  document.body.dataset.state = state;
  byId("status").textContent = status;
  byId("status").classList.toggle("working", state === "working");
  for (const result of document.querySelectorAll(".result")) result.ariaBusy = state !== "current";
}

function showRequests() {
  showWhatApplies();
  showCommands({ trace: traceInUse(), scenario: readBody(form), evaluation: readEvaluation() });
  markOutdatedPlot();
}

/** While the planner types elsewhere the page must not move, and the headline has the error. */
function isBeingEdited(element) {
  const editing = document.activeElement.closest("#scenario :is(fieldset, details)");
  return !editing || editing.contains(element);
}

const previews = new Latest({
  onAnswer({ scenario, preview, grid }) {
    const replies = [traceInUse(), preview].filter(Boolean);
    showAgain = () => showFigures(preview, scenario, replies);
    const count = showAgain();
    showMap(grid, preview);
    showRequests(); // A key may have been given meanwhile.
    document.body.classList.add("answered");
    // The warnings themselves may have scrolled out of view.
    setState("current", count ? counted(count, "warning") : "");
  },
  onError: (error) => setState("failed", errors.show(error, update, isBeingEdited)),
});

function update() {
  byId("channel-form").value = source.value === "snr" || traceInUse()?.unit === "snr_db" ? "snrs" : "gains";
  errors.clear();
  forgetComparison();
  forgetShadowRun();
  showRequests();
  if (source.value === "trace" && !uploaded) {
    previews.drop();
    setState("waiting");
    return;
  }
  const scenario = readBody(form);
  setState("working");
  previews.request(async (signal) => {
    checkLists(form);
    const onProgress = (fraction) => (byId("status").textContent = `${STATUS.working} ${percentDone(fraction)}`);
    const preview = await postWithProgress("/calibrate/preview", scenario, signal, onProgress);
    return { scenario, preview, grid: followsThePaper(scenario) ? await fetchGrid(preview, signal) : null };
  });
}

function showAddress() {
  fillFromAddress();
  alignSliders(form);
  showNames();
  traceId.value ||= uploaded?.id ?? "";
  if (traceId.value && traceId.value !== uploaded?.id) {
    uploaded = null;
    openStoredTrace(traceId.value);
  }
  update();
}

addControls(form);
setUpSweep();
setUpComparison();
setUpShadowRun();
setUpTrace({
  onDrop: () => (source.value = "trace"),
  onChange(trace) {
    uploaded = trace;
    traceId.value = trace?.id ?? "";
    update();
    if (trace) rememberInAddress();
  },
});
offerStartingPoints({ macro: { channel: MACROS_CHANNEL } }, (states) => {
  setControls(states);
  update();
  rememberInAddress();
});
source.addEventListener("input", update);
form.addEventListener("input", update);
byId("naming").addEventListener("input", () => {
  showNames();
  showAgain?.();
});
byId("sweep").addEventListener("input", showRequests);
followAddress(showAddress);
document.querySelector("main").addEventListener("submit", (event) => event.preventDefault());
showAddress();
