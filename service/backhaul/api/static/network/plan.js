// Shows a plan: its headroom, its map, its groups and its files.

import { getBlob } from "../shared/api.js";
import { byId, facts, grid, html } from "../shared/dom.js";
import { counted, fixed, gainText, signedPercent } from "../shared/format.js";
import { warningItems } from "../shared/labels.js";
import { groupName, pairLink, showSiteMap } from "./site-map.js";
import { SCHEMES } from "../shared/schemes.js";

const TITLES = {
  cooperative: SCHEMES.cooperation,
  non_orthogonal: SCHEMES.non_orthogonal,
  relay: SCHEMES.relay,
  ofdma: `${SCHEMES.ofdma}, no pairs`,
  in_turns: SCHEMES.orthogonal,
};
const SCHEDULED_TITLES = { cooperative: "With beams too", relay: "With forwarding", non_orthogonal: "An ordinary macro", ofdma: "One layer" };
const titlesOf = ({ sharing }) => (sharing === "scheduled" ? SCHEDULED_TITLES : TITLES);
const FILES = {
  JSON: "result",
  CSV: "result.csv",
  GeoJSON: "result.geojson",
  KML: "result.kml",
  PNG: "plot.png",
  SVG: "plot.svg",
  "Survey list": "survey.csv",
};

const percent = (share, decimals) => `${fixed(100 * share, decimals)}%`;
const times = (factor) => (factor ? `${fixed(factor < 1 ? Math.min(factor, 0.99) : factor, 2)}×` : "–");
const fitting = (factor) => (factor !== null && factor < 1 ? `${times(factor)}: does not fit` : times(factor));

function headline({ fits, headroom }) {
  if (!fits) return "Does not fit";
  return headroom.cooperative === null ? "" : `${times(headroom.cooperative)} headroom`;
}

function aboutTheLeftOut({ cells, unserved, unserved_demand_mbps: leftOut, headroom }) {
  const demand = cells.reduce((sum, cell) => sum + cell.demand_mbps, 0);
  const others = headroom.cooperative === null ? "" : ` The others have a headroom of ${times(headroom.cooperative)}.`;
  return `${unserved.length} of ${counted(cells.length, "cell")} cannot be served, with ${fixed(leftOut, 1)} of ${fixed(demand, 1)} Mbit/s.${others}`;
}

function verdict(plan) {
  const { cooperative, ...benchmarks } = plan.headroom;
  if (plan.unserved.length) return aboutTheLeftOut(plan);
  if (cooperative === null) return "There is no demand.";
  const [best, baseline] = Object.entries(benchmarks).reduce((most, each) => (each[1] > most[1] ? each : most));
  const share = `${fixed(Math.floor(1000 * cooperative) / 10, 1)}%`;
  return [
    cooperative < 1 ? `Only ${share} of each demand would.` : "All demands could grow by this factor.",
    baseline &&
      `That is ${signedPercent(100 * (cooperative / baseline - 1))} against the best benchmark: ${titlesOf(plan)[best].toLowerCase()}.`,
    plan.assumptions?.Modem.includes("Shannon") && "This is with Shannon's rates: a real modem carries less.",
  ].filter(Boolean).join(" ");
}

function surveyTable(survey) {
  const rows = survey.map((link) => [`${link.from} to ${link.to}`, fixed(link.modelled_loss_db, 1), fixed(link.margin_db)]);
  return grid(["Link to measure", "Modelled loss, dB", "Margin, dB"], rows);
}

function groupRow(group) {
  const names = groupName(group);
  const cells = group.calibrate ? html("a", pairLink(group), names) : names;
  const part = "bandwidth_mhz" in group ? fixed(group.bandwidth_mhz, 3) : percent(group.airtime, 2);
  const gain = group.equip ? gainText(group) : group.cooperates ? "none: not worth a link" : "none: only at once";
  return [cells, part, fixed(group.capacity_mbps, 1), "cooperates" in group ? gain : ""];
}

function buildRow(group) {
  const needs = group.kind === "beam" ? `${counted(group.links.length, "link")}, a shared phase` : "a link";
  return [groupName(group), needs, fixed(group.capacity_mbps, 1), gainText(group)];
}

function groupTable({ sharing, groups, unserved }) {
  const leftOut = unserved.map(({ name, reason }) => [name, "not served", reason]);
  if (sharing === "scheduled") {
    const rows = groups.filter(({ kind }) => kind).map(buildRow);
    return grid(["To build", "Needs", "Carries, Mbit/s", "Adds to the headroom"], [...leftOut, ...(rows.length ? rows : [["Nothing"]])]);
  }
  const headings = ["Cells", sharing === "frequency" ? "Band, MHz" : "Airtime", "Capacity, Mbit/s", "Gain of cooperating"];
  return grid(headings, [...leftOut, ...groups.map(groupRow)]);
}

function downloadButton(path, [title, file], onError) {
  const button = html("button", { type: "button" }, title);
  async function save() {
    const href = URL.createObjectURL(await getBlob(`${path}/${file}`));
    html("a", { href, download: file.startsWith("survey") ? file : `plan.${title.toLowerCase()}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }
  button.addEventListener("click", () => save().catch(onError));
  return button;
}

/** `lists` are the replies of POST /sites and POST /links, for their warnings. */
export function showPlan(path, plan, lists, onError) {
  byId("gain").textContent = headline(plan);
  byId("gain").classList.toggle("short", !plan.fits);
  byId("verdict").textContent = verdict(plan);
  const schemes = Object.entries(titlesOf(plan)).filter(([scheme]) => scheme in plan.headroom);
  const schemeRow = ([scheme, title]) => [title, plan.airtime[scheme] === null ? "cannot serve all" : fitting(plan.headroom[scheme])];
  byId("schemes").replaceChildren(grid(["Scheme", "Headroom"], schemes.map(schemeRow)));
  byId("warnings").replaceChildren(...warningItems(...lists, plan));
  byId("downloads").replaceChildren("Download", ...Object.entries(FILES).map((file) => downloadButton(path, file, onError)));
  byId("groups").replaceChildren(groupTable(plan));
  byId("survey").replaceChildren(...(plan.survey?.length ? [surveyTable(plan.survey)] : []));
  byId("assumptions").replaceChildren(...facts(plan.assumptions ?? {}));
  byId("plan").hidden = false;
  showSiteMap(byId("site-map"), plan);
}
