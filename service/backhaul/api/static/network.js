// The Network view: from a site list, by way of a job, to a plan.

import { getJson, post, postJson, Problem } from "./shared/api.js";
import { byId, html } from "./shared/dom.js";
import { clearFaults, showFault } from "./shared/errors.js";
import { warningCount } from "./shared/format.js";
import { withLabels } from "./shared/labels.js";
import { equipment, form, recall, remember, siteOptions } from "./network/form.js";
import { showPlan } from "./network/plan.js";

const POLL_MS = 300;
const NEEDS_A_MODEM = { param: "/modem/table", reason: "Subbands and antennas need a modem. Choose one." };

let current = null; // The run that the page shows. Any other stops at its next step.
let sites = null; // The reply of POST /sites, with the file's name and the options. A reload loses the file itself.

function showStatus(status, isWorking = false) {
  byId("status").textContent = status;
  byId("progress").hidden = byId("cancel").hidden = !isWorking;
  byId("progress").removeAttribute("value");
}

function showError(error) {
  const faults = error.invalidParams?.length ? error.invalidParams : [{ param: "", reason: error.message }];
  for (const { param, reason, reason_spans: spans } of faults) {
    const field = [...form.elements].find(({ name }) => name && `${param}/`.startsWith(`${name}/`));
    if (field) showFault(field, withLabels(reason, spans));
    else byId("alert").append(html("p", {}, param ? `${param}: ${reason}` : reason));
  }
}

const pathOf = (id) => `/plans/${encodeURIComponent(id)}`;
const cancelJob = (run) => run?.id && post(`${pathOf(run.id)}/cancel`).catch(() => {});

function stop(status) {
  cancelJob(current);
  current = null;
  remember(null, sites);
  showStatus(status);
}

async function readSites() {
  const [[file], options] = [form.elements.file.files, siteOptions()];
  if (file) return { ...(await post(`/sites?${options}`, file)), fileName: file.name, options };
  if (sites?.options === options) return sites;
  throw new Problem("", [{ param: "file", reason: sites ? "Choose the site list again." : "Choose a site list." }]);
}

/** For a link that came without the file. */
function sitesOf({ macro, cells }) {
  const asked = cells.map(({ name, lat, lon, demand_mbps, loss_db }) => ({ name, lat, lon, demand_mbps, loss_db }));
  return { macro, cells: asked, warnings: [], fileName: "a stored plan", options: siteOptions() };
}

async function submit(run) {
  const read = await readSites();
  if (run !== current) return;
  sites = read;
  const body = { macro: sites.macro, cells: sites.cells, ...equipment() };
  if (body.band && !body.modem) throw new Problem("", [NEEDS_A_MODEM]);
  run.id = (await postJson("/plans", body)).id;
  if (run !== current) return cancelJob(run);
  remember(run.id, sites);
  await follow(run);
}

async function follow(run) {
  const path = pathOf(run.id);
  showStatus(sites ? `Planning ${sites.cells.length} cells…` : "Planning…", true);
  let job = await getJson(path);
  while (run === current && ["queued", "running"].includes(job.status)) {
    byId("progress").value = job.progress.fraction;
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    job = await getJson(path);
  }
  const plan = run === current && (await getJson(`${path}/result`));
  if (run !== current) return;
  current = null;
  sites ??= sitesOf(plan);
  showPlan(path, plan, sites, showError);
  const count = byId("warnings").childElementCount;
  const warnings = count ? `, ${warningCount(count)}` : "";
  showStatus(`${plan.cells.length} cells from ${sites.fileName}${warnings}`);
}

function start(work = submit, run = {}) {
  cancelJob(current);
  current = run;
  clearFaults(form);
  byId("alert").replaceChildren();
  byId("plan").hidden = true;
  showStatus("Reading the sites…", true);
  work(run).catch((error) => {
    if (run !== current) return;
    current = null; // A job that is still under way goes on, and a reload finds it.
    remember(run.id, sites);
    showStatus("No plan yet.");
    showError(error);
  });
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  start();
  byId("plan-title").scrollIntoView({ block: "nearest" }); // On a phone it lies below the form.
});
form.addEventListener("input", ({ target }) => {
  if (target.name === "file") start();
  else if (current || !byId("plan").hidden) {
    byId("plan").hidden = true; // It is no longer the plan for what the form says.
    stop("The settings have changed. Press Plan.");
  }
});
form.addEventListener("change", () => {
  if (!current && byId("plan").hidden) remember(null, sites);
});
byId("cancel").addEventListener("click", () => stop("Cancelled."));
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  form.elements.file.files = event.dataTransfer.files;
  start();
});

const recalled = recall();
sites = recalled.sites;
if (recalled.planId) start(follow, { id: recalled.planId });
