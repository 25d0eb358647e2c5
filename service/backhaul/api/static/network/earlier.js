// The plans that the service keeps, newest first, to open or to compare.

import { getJson } from "../shared/api.js";
import { byId, grid, html } from "../shared/dom.js";
import { errorDisplay } from "../shared/errors.js";
import { counted, moment } from "../shared/format.js";
import { Latest } from "../shared/latest-request.js";
import { comparison } from "./comparison.js";
import { headline } from "./verdict.js";

const PAGE = 8;
const STATUS = { queued: "Queued", running: "Running", failed: "Failed", cancelled: "Cancelled" };
const SHARING = { time: "pairs in turns", frequency: "pairs by frequency", scheduled: "one scheduler" };

const errors = errorDisplay(byId("earlier"), byId("earlier-alert"));
const finished = new Map(); // Results by id, which never change.

let limit = PAGE;
let ticked = []; // Two at most, the latest last.
let shownId = null;
let open = null;

export const pathOf = (id) => `/plans/${encodeURIComponent(id)}`;

export async function fetchPlan(id, signal) {
  if (!finished.has(id)) finished.set(id, await getJson(`${pathOf(id)}/result`, signal));
  return finished.get(id);
}

function nameOf(job) {
  const plan = finished.get(job.id);
  return plan ? `${plan.title ?? counted(plan.cells.length, "cell")}; ${SHARING[plan.sharing]}` : "A plan";
}

function showComparison() {
  for (const box of byId("earlier").querySelectorAll("input")) box.checked = ticked.some(({ id }) => id === box.value);
  byId("comparison").hidden = ticked.length < 2;
  const byAge = ticked.toSorted((one, other) => new Date(one.created_at) - new Date(other.created_at));
  const both = byAge.map((job, at) => ({ name: `${at ? "Later" : "Earlier"}: ${nameOf(job)}`, plan: finished.get(job.id) }));
  if (both.length === 2) byId("comparison").replaceChildren(comparison(both));
}

function rowOf(job) {
  const [plan, made] = [finished.get(job.id), moment(new Date(job.created_at))];
  const link = html("a", { href: `?plan=${job.id}`, ...(job.id === shownId && { "aria-current": "page" }) }, nameOf(job));
  link.addEventListener("click", (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    open(job.id);
  });
  if (!plan) return ["", made, link, STATUS[job.status]];
  const box = html("input", { type: "checkbox", value: job.id, "aria-label": `Compare ${nameOf(job)}, made ${made}` });
  box.addEventListener("change", () => {
    ticked = [...ticked.filter(({ id }) => id !== job.id), ...(box.checked ? [job] : [])].slice(-2);
    showComparison();
    byId("comparison").scrollIntoView({ block: "nearest" });
  });
  return [box, made, link, headline(plan) || "No demand"];
}

const listings = new Latest({
  onAnswer({ items, next }) {
    errors.clear();
    byId("earlier").replaceChildren(items.length ? grid(["Compare", "Made", "Plan", "Verdict"], items.map(rowOf)) : "None yet.");
    byId("older").hidden = !next;
    showComparison();
  },
  onError: (error) => errors.show(error, listPlans, () => false),
});

/** `id` is that of the plan that the page shows. */
export function listPlans(id = shownId) {
  shownId = id;
  listings.request(async (signal) => {
    const page = await getJson(`/plans?limit=${limit}`, signal);
    for (const job of page.items) if (job.status === "succeeded") await fetchPlan(job.id, signal);
    return page;
  });
}

export function setUpEarlierPlans(onOpen) {
  open = onOpen;
  byId("older").addEventListener("click", () => {
    limit += PAGE;
    listPlans();
  });
}
