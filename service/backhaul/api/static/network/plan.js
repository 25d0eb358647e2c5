// Shows a plan: its headroom, its map, its groups and its files.

import { getBlob } from "../shared/api.js";
import { byId, facts, grid, html } from "../shared/dom.js";
import { counted, fixed, gainText } from "../shared/format.js";
import { warningItems } from "../shared/labels.js";
import { pairLink, showSiteMap } from "./site-map.js";
import { groupName, headline, headrooms, verdict } from "./verdict.js";

const LEGEND_OF_PAIRS = [["●━● cooperate", "pair"], ["◆┅◆ only send at once", "at-once"], ["Click a pair to open it in the two-cell view."]];
const LEGEND_IF_SCHEDULED = [["●━● a cell and its relay", "relay"], ["●━● a beam, with a shared phase", "beam"]];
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

function legend({ sharing }) {
  const entries = [["▲ macro"], ["■ single"], ["✕ not served"], ...(sharing === "scheduled" ? LEGEND_IF_SCHEDULED : LEGEND_OF_PAIRS)];
  return entries.map(([text, kind = ""]) => html("span", { class: kind }, text));
}

export function showPlan(path, plan, onError) {
  byId("gain").textContent = headline(plan);
  byId("gain").classList.toggle("short", !plan.fits);
  byId("verdict").textContent = verdict(plan);
  byId("schemes").replaceChildren(grid(["Scheme", "Headroom"], Object.entries(headrooms(plan))));
  byId("warnings").replaceChildren(...warningItems(plan));
  byId("site-legend").replaceChildren(...legend(plan));
  byId("downloads").replaceChildren("Download", ...Object.entries(FILES).map((file) => downloadButton(path, file, onError)));
  byId("groups").replaceChildren(groupTable(plan));
  byId("survey").replaceChildren(...(plan.survey?.length ? [surveyTable(plan.survey)] : []));
  byId("assumptions").replaceChildren(...facts(plan.assumptions ?? {}));
  byId("plan").hidden = false;
  showSiteMap(byId("site-map"), plan);
}
