// Keeps the answer in step with the inputs.

import { fillFromAddress, followAddress, rememberInAddress } from "./pair/address.js";
import { postWithProgress } from "./shared/api.js";
import { addControls, alignSliders } from "./pair/controls.js";
import { showCommands } from "./pair/curl.js";
import { byId } from "./shared/dom.js";
import { errorDisplay } from "./shared/errors.js";
import { counted } from "./shared/format.js";
import { showFigures } from "./pair/figures.js";
import { readBody, showWhatApplies } from "./shared/form.js";
import { forgetComparison, setUpComparison } from "./pair/hardware.js";
import { forgetShadowRun, setUpShadowRun } from "./pair/shadow.js";
import { Latest } from "./pair/latest-request.js";
import { fetchGrid, followsThePaper } from "./pair/mode-grid.js";
import { showMap } from "./pair/mode-map.js";
import { offerRadios } from "./pair/radios.js";
import { markOutdatedPlot, readEvaluation, setUpSweep } from "./pair/sweep.js";
import { openStoredTrace, setUpTrace } from "./pair/trace.js";

const STATUS = {
  working: "Working…",
  failed: "No answer for these inputs: see the error.",
  waiting: "Waiting for a trace.",
};

const form = byId("scenario");
const source = byId("source");
const traceId = byId("trace-id");
const errors = errorDisplay(form, byId("answer-alert"));

let uploaded = null;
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

const previews = new Latest({
  onAnswer({ scenario, preview, grid }) {
    errors.clear();
    const count = showFigures(preview, scenario, [traceInUse(), preview].filter(Boolean));
    showMap(grid, preview);
    showRequests(); // A key may have been given meanwhile.
    document.body.classList.add("answered");
    // The warnings themselves may have scrolled out of view.
    setState("current", count ? counted(count, "warning") : "");
  },
  onError(error) {
    errors.show(error, update);
    setState("failed");
  },
});

function update() {
  byId("channel-form").value = source.value === "snr" || traceInUse()?.unit === "snr_db" ? "snrs" : "gains";
  const isOnCarrier = byId("modem").value === "table" && byId("with-band").checked && byId("with-carrier").checked;
  byId("timing").value = isOnCarrier ? "carrier" : "radio";
  forgetComparison();
  forgetShadowRun();
  showRequests();
  if (source.value === "trace" && !uploaded) {
    previews.drop();
    errors.clear();
    setState("waiting");
    return;
  }
  const scenario = readBody(form);
  setState("working");
  previews.request(async (isWanted) => {
    const preview = await postWithProgress("/calibrate/preview", scenario, (fraction) => {
      if (isWanted()) byId("status").textContent = `${STATUS.working} ${Math.floor(100 * fraction)}%`;
    });
    return isWanted() && { scenario, preview, grid: followsThePaper(scenario) ? await fetchGrid(preview) : null };
  });
}

function showAddress() {
  fillFromAddress();
  alignSliders(form);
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
offerRadios(() => {
  update();
  rememberInAddress();
});
source.addEventListener("input", update);
form.addEventListener("input", update);
byId("sweep").addEventListener("input", showRequests);
followAddress(showAddress);
document.querySelector("main").addEventListener("submit", (event) => event.preventDefault());
showAddress();
