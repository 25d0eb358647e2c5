// The Network view: from lists, by way of a job, to a plan. An edit never takes a plan away, and only greys it.
// Each plan is a step in the history. The address names it, and the step's state has the lists, which are too long for that.

import { fetchPlan, listPlans, pathOf, setUpEarlierPlans } from "./network/earlier.js";
import { areListsRead, bringUpRows, currentDraft, draftOfPlan, listsBody, listsVersion, setUpLists, takeDraft } from "./network/lists.js";
import { showPlan } from "./network/plan.js";
import { equipment, settingsOfPlan } from "./network/request.js";
import { getJson, post } from "./shared/api.js";
import { addControls } from "./shared/controls.js";
import { byId, markOutdated } from "./shared/dom.js";
import { errorDisplay } from "./shared/errors.js";
import { MACROS_CHANNEL, offerStartingPoints } from "./shared/fill-form.js";
import { checkLists, showWhatApplies } from "./shared/form.js";
import { counted } from "./shared/format.js";
import { failureOf, followJob, isUnderWay, submitJob } from "./shared/job.js";
import { Settings } from "./shared/settings.js";

const QUIET_MS = 150;

const form = byId("network");
addControls(form);
const settings = new Settings(document.querySelectorAll("#network :is(input:not([type=hidden]), select, textarea), #sites input:not([type=file])"));
const errors = errorDisplay(document.querySelector("main"), byId("alert"));

let shown = null; // The job's `id`, the `version` of the inputs that made it, and whether it `hasStopped` without a plan.
let following = new AbortController();
let isSubmitting = false;
let timer = null;

const version = () => JSON.stringify([equipment(form), listsVersion()]);

function say(status) {
  if (byId("status").textContent !== status) byId("status").textContent = status; // A screen reader repeats every write.
}

function showError(error, retry) {
  bringUpRows(error);
  errors.show(error, retry);
}

function showProgress(job) {
  byId("progress").hidden = byId("cancel").hidden = !(job && isUnderWay(job));
  byId("progress").value = job?.progress.fraction ?? 0;
  if (job && isUnderWay(job)) say(job.status === "queued" ? "Queued…" : "Planning…");
}

function remember(method = "replaceState") {
  clearTimeout(timer);
  if (shown && !shown.version && !shown.hasStopped) return; // Its request is still on its way, and the form is not yet its own.
  const query = settings.query(shown ? [["plan", shown.id]] : []);
  history[method]({ draft: currentDraft(), version: shown?.version }, "", location.pathname + query);
}

function onEdit() {
  showWhatApplies();
  markOutdated(byId("plan"), Boolean(shown) && shown.version !== version());
  clearTimeout(timer);
  timer = setTimeout(remember, QUIET_MS);
}

function takeSettings(states, ofWhat) {
  settings.fill(states);
  showWhatApplies();
  const ignored = settings.notTaken(states).join(", ");
  byId("address-warning").textContent = ignored && `${ofWhat} is not all understood. Left out: ${ignored}.`;
  for (const control of settings.changedControls()) control.closest("details")?.setAttribute("open", "");
}

/** For a plan that came by a link, or from the list. */
async function takeItsRequest(job, signal) {
  const request = await getJson(`${pathOf(job.id)}/request`, signal);
  takeSettings(settingsOfPlan(request), "This plan's request");
  takeDraft(draftOfPlan(request));
  job.version = version();
  remember();
}

/** The page stops following any other job, which goes on without it. */
async function follow(job) {
  following.abort();
  const { signal } = (following = new AbortController());
  [shown, byId("plan").hidden] = [job, true];
  errors.clear();
  showProgress(null);
  listPlans(job?.id ?? null);
  if (!job) return say(currentDraft().sites ? "Press Plan." : "Start with a site list.");
  async function fetchResult(ended) {
    if (ended.status === "failed") throw failureOf(ended);
    return ended.status === "succeeded" ? fetchPlan(job.id, signal) : null;
  }
  try {
    job.hasStopped = false;
    if (!job.version) await takeItsRequest(job, signal);
    const plan = await followJob(pathOf(job.id), { signal, onProgress: showProgress, onWaiting: say, fetchResult });
    signal.throwIfAborted();
    job.hasStopped = !plan;
    if (plan) showFinished(job, plan);
    else say("Cancelled.");
  } catch (error) {
    if (signal.aborted) return;
    job.hasStopped = true;
    showProgress(null);
    say("No plan.");
    showError(error, () => follow(job));
  }
  listPlans();
}

function showFinished(job, plan) {
  showPlan(pathOf(job.id), plan, showError);
  markOutdated(byId("plan"), job.version !== version());
  const count = byId("warnings").childElementCount;
  say(`${counted(plan.cells.length, "cell")}${plan.title ? ` from ${plan.title}` : ""}${count ? `; ${counted(count, "warning")}` : ""}`);
}

async function submit() {
  errors.clear();
  if (!(await areListsRead())) return;
  if (!shown || shown.hasStopped || shown.version !== version()) {
    checkLists(form);
    const job = { version: version() };
    job.id = await submitJob("/plans", { ...equipment(form), ...listsBody() });
    // Back then finds the last plan with its own inputs, and not with the edits that led to this one.
    if (shown) history.replaceState(null, "", `?plan=${encodeURIComponent(shown.id)}`);
    const method = shown ? "pushState" : "replaceState";
    follow(job);
    remember(method);
  }
  scrollTo({ top: 0 });
}

async function plan() {
  if (isSubmitting) return;
  isSubmitting = true;
  await submit().catch((error) => showError(error, plan));
  isSubmitting = false;
}

function showAddress() {
  clearTimeout(timer);
  const states = new Map(new URLSearchParams(location.search));
  const id = states.get("plan");
  states.delete("plan");
  takeSettings(states, "This link");
  takeDraft(history.state?.draft);
  follow(id ? { id, version: history.state?.version } : null);
}

const cancel = () => post(`${pathOf(shown.id)}/cancel`).catch((error) => showError(error, cancel));

setUpLists(({ isNewList }) => {
  onEdit();
  if (isNewList && !shown) plan();
  else if (!shown && currentDraft().sites) say("Press Plan.");
});
setUpEarlierPlans((id) => {
  remember();
  history.pushState(null, "", `?plan=${encodeURIComponent(id)}`);
  showAddress();
  scrollTo({ top: 0 });
});
offerStartingPoints({ ideal: { sharing: "frequency" }, macro: { sharing: "scheduled", ...MACROS_CHANNEL } }, (states) => {
  settings.change(states);
  errors.clear();
  onEdit();
});
form.addEventListener("input", onEdit);
form.addEventListener("submit", plan);
byId("cancel").addEventListener("click", cancel);
document.querySelector("main").addEventListener("submit", (event) => event.preventDefault());
addEventListener("popstate", showAddress);
showAddress();
