// Runs an evaluation, follows its progress, and shows its plot. The tab remembers the latest, so a reload finds it.

import { getBlob, getJson, post } from "../shared/api.js";
import { byId, listItems, markOutdated } from "../shared/dom.js";
import { errorDisplay } from "../shared/errors.js";
import { checkLists, readBody } from "../shared/form.js";
import { counted } from "../shared/format.js";
import { failureOf, followJob, isUnderWay, submitJob } from "../shared/job.js";
import { pointsTable, pointWarnings } from "./points-table.js";

const STATUS = { queued: "Queued", running: "Running", succeeded: "Done", failed: "Failed", cancelled: "Cancelled" };
const STORAGE_NAME = "backhaul-sweep";

const form = byId("sweep");
const [runButton, cancelButton, progressBar, status] = ["run", "cancel", "progress", "sweep-status"].map(byId);
const errors = errorDisplay(form, byId("sweep-alert"));

let busy = false;
let submitted = JSON.parse(sessionStorage.getItem(STORAGE_NAME)); // Its path, and the JSON that it was made from.

export const readEvaluation = () => ({ ...readBody(byId("scenario")), ...readBody(form) });

export function markOutdatedPlot() {
  markOutdated(byId("sweep-result"), submitted?.json !== JSON.stringify(readEvaluation()));
}

function say(text) {
  if (status.textContent !== text) status.textContent = text; // A screen reader repeats every write.
}

function offerCancel(offered) {
  if (!offered && document.activeElement === cancelButton) runButton.focus();
  cancelButton.hidden = !offered;
}

function showProgress(job) {
  const { done, total, fraction } = job.progress;
  say(`${STATUS[job.status]}: ${done} of ${counted(total, "point")}`);
  progressBar.value = fraction;
  offerCancel(isUnderWay(job));
}

/** A plain link or image would go without the key, so the file is fetched here. */
async function offerFile(link, name) {
  const file = await getBlob(`${submitted.path}/${name}?partial=true`);
  URL.revokeObjectURL(link.href);
  link.href = URL.createObjectURL(file);
}

async function showResult(job) {
  if (job.progress.done) {
    const { points } = await getJson(`${submitted.path}/result?partial=true`);
    await offerFile(byId("csv"), "result.csv");
    await offerFile(byId("png"), "plot.png");
    byId("plot").src = byId("png").href;
    byId("sweep-warnings").replaceChildren(...listItems(pointWarnings(points)));
    byId("sweep-table").replaceChildren(pointsTable(points));
    markOutdatedPlot();
    byId("sweep-result").hidden = false;
  }
  if (job.error) throw failureOf(job);
}

async function submit() {
  checkLists(form);
  const body = readEvaluation();
  submitted = { path: `/evaluations/${await submitJob("/evaluations", body)}`, json: JSON.stringify(body) };
  sessionStorage.setItem(STORAGE_NAME, JSON.stringify(submitted));
  byId("sweep-result").hidden = true;
}

const follow = () => followJob(submitted.path, { onProgress: showProgress, onWaiting: say, fetchResult: showResult });

function setBusy(isBusy) {
  busy = isBusy;
  runButton.setAttribute("aria-disabled", isBusy); // A disabled button would lose the keyboard's focus.
  progressBar.removeAttribute("value");
  progressBar.hidden = !isBusy;
}

async function whileBusy(work, onError) {
  if (busy) return;
  errors.clear();
  setBusy(true);
  await work().catch((error) => {
    say("");
    offerCancel(false);
    onError(error);
  });
  setBusy(false);
}

function run() {
  whileBusy(
    () => submit().then(follow),
    (error) => {
      errors.show(error, run);
      form.querySelector("[aria-invalid]")?.focus({ preventScroll: true });
    },
  );
}

/** The planner has not asked for it just now, so the page stays where it is. One that was deleted is forgotten. */
function resume() {
  whileBusy(follow, (error) => {
    if (error.status === 404) sessionStorage.removeItem(STORAGE_NAME);
    else errors.show(error, resume, () => false);
  });
}

const cancel = () => post(`${submitted.path}/cancel`).then(errors.clear, (error) => errors.show(error, cancel));

export function setUpSweep() {
  form.addEventListener("submit", run);
  cancelButton.addEventListener("click", cancel);
  if (submitted) resume();
}
