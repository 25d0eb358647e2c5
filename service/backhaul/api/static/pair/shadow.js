// Replays the scenario's policy on another log, and shows what arrived beside what was promised.

import { getBlob, getJson, post, postJson, postWithProgress, Problem } from "../shared/api.js";
import { byId, facts, html } from "../shared/dom.js";
import { errorDisplay } from "../shared/errors.js";
import { readBody, readQuery } from "../shared/form.js";
import { fixed, gainText } from "../shared/format.js";
import { waitForJob } from "../shared/job.js";
import { warningItems } from "../shared/labels.js";
import { schemeName } from "../shared/schemes.js";
import { Latest } from "./latest-request.js";

const [form, status, result] = ["shadow", "shadow-status", "shadow-result"].map(byId);
const errors = errorDisplay(form, byId("shadow-alert"));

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

async function replay(file, scenario, isWanted) {
  const say = (step) => isWanted() && (status.textContent = step);
  say(`Reading ${file.name}…`);
  const trace = await post(`/traces?${readQuery(byId("trace"))}`, await file.arrayBuffer());
  const { id } = await postWithProgress("/calibrate", scenario, (done) => say(`Calibrating… ${Math.floor(100 * done)}%`));
  if (!isWanted()) return null;
  const submitted = await postJson("/evaluations", { calibration_id: id, channel: { trace_id: trace.id } });
  const path = `/evaluations/${submitted.id}`;
  const job = await waitForJob(path, () => say("Replaying…"), isWanted);
  if (!job) return null;
  if (job.status !== "succeeded") throw new Problem(job.error ?? "The shadow run was cancelled.", [], job.error_spans);
  const { points } = await getJson(`${path}/result`);
  return { trace, point: points[0], plot: await getBlob(`${path}/plot.png`) };
}

function run() {
  forgetShadowRun();
  status.textContent = "Starting…";
  const [[file], scenario] = [form.elements.log.files, readBody(byId("scenario"))];
  if (file) runs.request((isWanted) => replay(file, scenario, isWanted));
  else status.textContent = "Choose a log first.";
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
  form.addEventListener("change", forgetShadowRun);
}
