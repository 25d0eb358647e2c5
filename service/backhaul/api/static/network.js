// The Network view: from a site list, by way of a job, to a plan.

import { getJson, post, postJson, Problem } from "./shared/api.js";
import { byId } from "./shared/dom.js";
import { errorDisplay } from "./shared/errors.js";
import { readQuery, takeDroppedFiles } from "./shared/form.js";
import { counted } from "./shared/format.js";
import { waitForJob } from "./shared/job.js";
import { Settings } from "./shared/settings.js";
import { showPlan } from "./network/plan.js";
import { equipment } from "./network/request.js";

const NEEDS_A_MODEM = { param: "/modem/table", reason: "Subbands and antennas need a modem. Choose one." };
const NEEDS_ITS_LINKS = { param: "links", reason: "Choose the lists of links again." };

const form = byId("network");
const settings = new Settings(form.querySelectorAll("[name]:not([type=file])"));
const errors = errorDisplay(form, byId("alert"), ({ param, reason }) => (param ? `${param}: ${reason}` : reason));

let current = null; // The run that the page shows. Any other stops at its next step.
let sites = null; // The reply of POST /sites, with the file's name and the options. A reload loses the file itself.

function showStatus(status, isWorking = false) {
  byId("status").textContent = status;
  byId("progress").hidden = byId("cancel").hidden = !isWorking;
  byId("progress").removeAttribute("value");
}

/** The address names the plan, if there is one. The sites are too long for it, and go in the history's state. */
function remember(planId) {
  history.replaceState(sites, "", location.pathname + settings.query(planId ? [["plan", planId]] : []));
}

const pathOf = (id) => `/plans/${encodeURIComponent(id)}`;
const cancelJob = (run) => run?.id && post(`${pathOf(run.id)}/cancel`).catch(() => {});

function stop(status) {
  cancelJob(current);
  current = null;
  remember(null);
  showStatus(status);
}

function siteOptions() {
  const options = new URLSearchParams(readQuery(form));
  options.delete("antenna_gains");
  return `${options}`;
}

async function readLinks() {
  const { links, antenna_gains: gains, crs, encoding } = form.elements;
  const options = new URLSearchParams([gains, crs, encoding].filter(({ value }) => value).map(({ name, value }) => [name, value]));
  const blameTheLinks = (error) => {
    for (const fault of error.invalidParams ?? []) if (fault.param === "file") fault.param = "links";
    throw error;
  };
  return Promise.all([...links.files].map((file) => post(`/links?${options}`, file).catch(blameTheLinks)));
}

async function readSites() {
  const [[file], options] = [form.elements.file.files, siteOptions()];
  if (file) return { ...(await post(`/sites?${options}`, file)), fileName: file.name, options };
  if (sites?.options === options) return sites;
  throw new Problem("", [{ param: "file", reason: sites ? "Choose the site list again." : "Choose a site list." }]);
}

/** For a link that came without the file. */
function sitesOf({ macro, cells, assumptions }) {
  // Its links are not in the result, so a plan on given ones cannot be made again from it.
  if (assumptions?.Links) return { cells, warnings: [], fileName: "a stored plan" };
  const asked = cells.map(({ distance_m, mean_snr_db, alone_mbps, link, ...cell }) => cell);
  return { macro, cells: asked, warnings: [], fileName: "a stored plan", options: siteOptions() };
}

async function submit(run) {
  const [read, lists] = [await readSites(), await readLinks()];
  if (run !== current) return;
  if (read.hadLinks && !lists.length && !form.elements.file.files.length) throw new Problem("", [NEEDS_ITS_LINKS]);
  sites = { ...read, hadLinks: lists.length > 0 };
  run.lists = lists;
  const body = { macro: sites.macro, cells: sites.cells, ...equipment(form) };
  if (lists.length) Object.assign(body, { links: lists.flatMap(({ links }) => links), skip_unknown_ends: true });
  if (body.band && !body.modem) throw new Problem("", [NEEDS_A_MODEM]);
  run.id = (await postJson("/plans", body)).id;
  if (run !== current) return cancelJob(run);
  remember(run.id);
  await follow(run);
}

async function follow(run) {
  const path = pathOf(run.id);
  showStatus(sites ? `Planning ${sites.cells.length} cells…` : "Planning…", true);
  const job = await waitForJob(path, ({ progress }) => (byId("progress").value = progress.fraction), () => run === current);
  const plan = job && (await getJson(`${path}/result`));
  if (run !== current) return;
  current = null;
  sites ??= sitesOf(plan);
  showPlan(path, plan, [sites, ...(run.lists ?? [])], errors.show);
  const count = byId("warnings").childElementCount;
  const warnings = count ? `, ${counted(count, "warning")}` : "";
  showStatus(`${plan.cells.length} cells from ${sites.fileName}${warnings}`);
}

function start(work = submit, run = {}) {
  cancelJob(current);
  current = run;
  errors.clear();
  byId("plan").hidden = true;
  showStatus("Reading the sites…", true);
  work(run).catch((error) => {
    if (run !== current) return;
    current = null; // A job that is still under way goes on, and a reload finds it.
    remember(run.id);
    showStatus("No plan yet.");
    errors.show(error);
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
  if (!current && byId("plan").hidden) remember(null);
});
byId("cancel").addEventListener("click", () => stop("Cancelled."));
takeDroppedFiles(form.elements.file, start);

const inAddress = new URLSearchParams(location.search);
settings.fill(inAddress);
for (const control of settings.changedControls()) control.closest("details")?.setAttribute("open", "");
sites = history.state;
if (inAddress.get("plan")) start(follow, { id: inAddress.get("plan") });
