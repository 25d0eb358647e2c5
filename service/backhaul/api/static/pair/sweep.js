// Runs an evaluation, follows its progress, and shows its plot.

import { getBlob, getJson, post, postJson, Problem } from "../shared/api.js";
import { byId } from "../shared/dom.js";
import { errorDisplay } from "../shared/errors.js";
import { readBody } from "../shared/form.js";
import { counted } from "../shared/format.js";
import { isUnderWay, waitForJob } from "../shared/job.js";
import { pointsTable } from "./points-table.js";
import { warningItems } from "../shared/labels.js";

const STATUS = { queued: "Queued", running: "Running", succeeded: "Done", failed: "Failed", cancelled: "Cancelled" };

const form = byId("sweep");
const [runButton, cancelButton, progressBar, status] = ["run", "cancel", "progress", "sweep-status"].map(byId);
const errors = errorDisplay(form, byId("sweep-alert"));

let busy = false;
let submitted = null; // The latest job's path, and the JSON that it was made from.

export const readEvaluation = () => ({ ...readBody(byId("scenario")), ...readBody(form) });

export function markOutdatedPlot() {
  byId("sweep-outdated").hidden = submitted?.json === JSON.stringify(readEvaluation());
}

function setBusy(isBusy) {
  busy = isBusy;
  runButton.setAttribute("aria-disabled", isBusy); // A disabled button would lose the keyboard's focus.
  progressBar.hidden = !isBusy;
}

function offerCancel(offered) {
  if (!offered && document.activeElement === cancelButton) runButton.focus();
  cancelButton.hidden = !offered;
}

function showProgress(job) {
  const { done, total, fraction } = job.progress;
  const text = `${STATUS[job.status]}: ${done} of ${counted(total, "point")}`;
  if (status.textContent !== text) status.textContent = text; // A screen reader repeats every write.
  progressBar.value = fraction;
  offerCancel(isUnderWay(job));
}

/** A plain link or image would go without the key, so the file is fetched here. */
async function offerFile(link, name) {
  const file = await getBlob(`${submitted.path}/${name}?partial=true`);
  URL.revokeObjectURL(link.href);
  link.href = URL.createObjectURL(file);
}

async function showResult() {
  const { points } = await getJson(`${submitted.path}/result?partial=true`);
  await offerFile(byId("csv"), "result.csv");
  await offerFile(byId("png"), "plot.png");
  byId("plot").src = byId("png").href;
  byId("sweep-warnings").replaceChildren(...warningItems(...points));
  byId("sweep-table").replaceChildren(pointsTable(points));
  markOutdatedPlot();
  byId("sweep-result").hidden = false;
}

/** Do one step with the form busy, and say whether it worked. */
async function attempt(step, retry = () => attempt(step)) {
  if (busy) return false;
  errors.clear();
  progressBar.removeAttribute("value");
  setBusy(true);
  try {
    await step();
    return true;
  } catch (error) {
    status.textContent = "";
    errors.show(error, retry);
    form.querySelector("[aria-invalid]")?.focus();
    return false;
  } finally {
    setBusy(false);
  }
}

async function submit() {
  const body = readEvaluation();
  const { id } = await postJson("/evaluations", body);
  submitted = { path: `/evaluations/${id}`, json: JSON.stringify(body) };
  byId("sweep-result").hidden = true;
}

async function follow() {
  const job = await waitForJob(submitted.path, showProgress);
  if (job.progress.done) await showResult();
  if (job.error) errors.show(new Problem(job.error, [], job.error_spans), run);
}

async function run() {
  if (await attempt(submit, run)) await attempt(follow);
}

async function cancel() {
  try {
    await post(`${submitted.path}/cancel`);
    await attempt(follow); // In case an error had stopped the following.
  } catch (error) {
    errors.show(error, cancel);
  }
}

export function setUpSweep() {
  form.addEventListener("submit", run);
  cancelButton.addEventListener("click", cancel);
}
