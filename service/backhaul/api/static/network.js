// The Network view: from a site list, by way of a job, to a plan.

import { getJson, post, postJson, Problem } from "./shared/api.js";
import { byId, html } from "./shared/dom.js";
import { clearFaults, showFault } from "./shared/errors.js";
import { showPlan } from "./network/plan.js";

const POLL_MS = 300;
const form = byId("network");

let current = null; // The run that the page shows. Any other stops at its next step.

const text = (name) => form.elements[name].value.trim();

/** Undefined if the field is empty. What is no number goes as it is, for the service to refuse. */
function number(name) {
  const typed = text(name).replace("−", "-");
  if (typed === "") return undefined;
  return Number.isFinite(Number(typed)) ? Number(typed) : typed;
}

function equipment() {
  const [power, k_db, table] = [number("/radio/tx_power_dbm"), number("/fading/k_db"), text("/modem/table")];
  const antenna = (name) => number(name) ?? Number(form.elements[name].placeholder);
  return {
    radio: {
      tx_power_dbm: power === undefined ? undefined : [power, power],
      bandwidth_mhz: number("/radio/bandwidth_mhz"),
      noise_figure_db: number("/radio/noise_figure_db"),
    },
    propagation: {
      carrier_ghz: number("/propagation/carrier_ghz"),
      path_loss_exponent: number("/propagation/path_loss_exponent"),
      antenna_gain_dbi: [0, 0, 2].map((station) => antenna(`/propagation/antenna_gain_dbi/${station}`)),
    },
    fading: k_db === undefined ? undefined : { model: "rician", k_db },
    modem: table ? { table } : undefined,
  };
}

function showStatus(status, isWorking = false) {
  byId("status").textContent = status;
  byId("progress").hidden = byId("cancel").hidden = !isWorking;
  byId("progress").removeAttribute("value");
}

function showError(error) {
  const faults = error.invalidParams?.length ? error.invalidParams : [{ param: "", reason: error.message }];
  for (const { param, reason } of faults) {
    const field = [...form.elements].find(({ name }) => name && `${param}/`.startsWith(`${name}/`));
    if (field) showFault(field, reason);
    else byId("alert").append(html("p", {}, param ? `${param}: ${reason}` : reason));
  }
}

const cancelJob = (run) => run?.path && post(`${run.path}/cancel`).catch(() => {});

function stop(status) {
  cancelJob(current);
  current = null;
  showStatus(status);
}

async function follow(run) {
  const [file] = form.elements.file.files;
  if (!file) throw new Problem("", [{ param: "file", reason: "Choose a site list." }]);
  const options = ["macro", "radius_m", "demand_mbps"].map((name) => [name, text(name)]).filter(([, value]) => value);
  const { macro, cells, warnings } = await post(`/sites?${new URLSearchParams(options)}`, file);
  if (run !== current) return;
  let job = await postJson("/plans", { macro, cells, ...equipment() });
  run.path = `/plans/${job.id}`;
  if (run !== current) return cancelJob(run);
  showStatus(`Planning ${cells.length} cells…`, true);
  while (["queued", "running"].includes(job.status)) {
    byId("progress").value = job.progress.fraction;
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    job = await getJson(run.path);
    if (run !== current) return;
  }
  const plan = await getJson(`${run.path}/result`);
  if (run !== current) return;
  current = null;
  showPlan(run.path, plan, warnings, showError);
  showStatus(`${cells.length} cells from ${file.name}`);
}

function start() {
  cancelJob(current);
  const run = (current = {});
  clearFaults(form);
  byId("alert").replaceChildren();
  byId("plan").hidden = true;
  showStatus("Reading the sites…", true);
  follow(run).catch((error) => {
    if (run !== current) return;
    stop("No plan yet.");
    showError(error);
  });
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  start();
});
form.addEventListener("input", ({ target }) => {
  if (target.name === "file") start();
  else if (current || !byId("plan").hidden) {
    byId("plan").hidden = true; // It is no longer the plan for what the form says.
    stop("The settings have changed. Press Plan.");
  }
});
byId("cancel").addEventListener("click", () => stop("Cancelled."));
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  form.elements.file.files = event.dataTransfer.files;
  start();
});
