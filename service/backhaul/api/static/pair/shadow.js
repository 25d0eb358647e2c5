// Replays the scenario's policy on another log, and shows what arrived beside what was promised.

import { getBlob, getJson, post, postWithProgress } from "../shared/api.js";
import { byId, facts, html } from "../shared/dom.js";
import { errorDisplay } from "../shared/errors.js";
import { bytesOf, showFileName, takeChosenFiles } from "../shared/files.js";
import { readBody, readQuery } from "../shared/form.js";
import { fixed, gainText, percentDone } from "../shared/format.js";
import { failureOf, followJob, submitJob } from "../shared/job.js";
import { warningItems } from "../shared/labels.js";
import { Latest } from "../shared/latest-request.js";
import { schemeName } from "../shared/schemes.js";

const [form, status, result] = ["shadow", "shadow-status", "shadow-result"].map(byId);
const chooser = form.elements.log;
const errors = errorDisplay(form, byId("shadow-alert"));

let log = null;

const mbps = (rate) => `${fixed(rate, 2)} Mbit/s`;

function describe({ trace, point, plot }) {
  const figures = {
    Arrived: `${mbps(point.capacity_mbps)} (${gainText(point)})`,
    [schemeName("non_orthogonal", point)]: mbps(point.benchmarks_mbps.non_orthogonal),
    Promised: mbps(point.predicted_capacity_mbps),
    "A policy for this log": mbps(point.shadow.fresh_capacity_mbps),
  };
  return [
    html("dl", { class: "facts" }, ...facts(figures)),
    html("ul", { class: "warnings", "aria-label": "Warnings about the shadow run" }, ...warningItems(trace, point)),
    html("img", { src: URL.createObjectURL(plot), alt: "What arrived over time, beside the promise and no cooperation" }),
  ];
}

const runs = new Latest({
  onAnswer(answer) {
    status.textContent = "";
    result.replaceChildren(...describe(answer));
    result.hidden = false;
  },
  onError(error) {
    status.textContent = "";
    errors.show(error, run);
  },
});

async function replay(file, scenario, signal) {
  const say = (step) => signal.aborted || (status.textContent = step);
  say(`Reading ${file.name}…`);
  const trace = await post(`/traces?${readQuery(byId("trace"))}`, await bytesOf(file, chooser), signal);
  say("Calibrating…");
  const { id } = await postWithProgress("/calibrate", scenario, signal, (done) => say(`Calibrating… ${percentDone(done)}`));
  const path = `/evaluations/${await submitJob("/evaluations", { calibration_id: id, channel: { trace_id: trace.id } })}`;
  async function fetchResult(job) {
    if (job.status !== "succeeded") throw failureOf(job);
    const { points } = await getJson(`${path}/result`, signal);
    return { trace, point: points[0], plot: await getBlob(`${path}/plot.png`, signal) };
  }
  const onProgress = ({ progress }) => say(`Replaying… ${percentDone(progress.fraction)}`);
  return followJob(path, { signal, onProgress, onWaiting: say, fetchResult });
}

function run() {
  forgetShadowRun();
  status.textContent = log ? "Starting…" : "Choose a log first.";
  const scenario = readBody(byId("scenario"));
  if (log) runs.request((signal) => replay(log, scenario, signal));
}

/** A result for other inputs must not stay beside these. */
export function forgetShadowRun() {
  runs.drop();
  errors.clear();
  URL.revokeObjectURL(result.querySelector("img")?.src);
  if (status.textContent || !result.hidden) status.textContent = "The inputs have changed, so run it again.";
  result.hidden = true;
}

export function setUpShadowRun() {
  form.addEventListener("submit", run);
  takeChosenFiles(chooser, (file) => {
    log = file;
    showFileName(chooser, file.name);
    forgetShadowRun();
  });
}
