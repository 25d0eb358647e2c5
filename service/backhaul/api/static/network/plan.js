// Shows a plan: its headroom, its map, its groups and its files.

import { getBlob } from "../shared/api.js";
import { byId, grid, html, listItems } from "../shared/dom.js";
import { fixed, signedPercent } from "../shared/format.js";
import { pairLink, siteMap } from "./site-map.js";
import { SCHEMES } from "../shared/schemes.js";

const TITLES = {
  cooperative: SCHEMES.cooperation,
  non_orthogonal: SCHEMES.non_orthogonal,
  relay: SCHEMES.relay,
  in_turns: SCHEMES.orthogonal,
};
const FILES = {
  JSON: "result",
  CSV: "result.csv",
  GeoJSON: "result.geojson",
  KML: "result.kml",
  PNG: "plot.png",
  SVG: "plot.svg",
};

const percent = (share, decimals) => (share === null ? "cannot serve all" : `${fixed(100 * share, decimals)}%`);
const times = (factor) => (factor ? `${fixed(factor, 2)}×` : "–");

function verdict({ headroom, unserved }) {
  if (headroom.cooperative === null) return "There is no demand that can be served.";
  const baseline = Math.max(headroom.non_orthogonal, headroom.relay);
  return [
    headroom.cooperative < 1 ? "Only this share of each demand would fit." : "All demands could grow by this factor.",
    baseline && `That is ${signedPercent(100 * (headroom.cooperative / baseline - 1))} over the best benchmark.`,
    unserved.length && `Cells that cannot be served are left out: ${unserved.length}.`,
  ].filter(Boolean).join(" ");
}

function groupRow(group) {
  const names = group.cells.join(" + ");
  const cells = group.calibrate ? html("a", pairLink(group), names) : names;
  return [cells, percent(group.airtime, 2), fixed(group.capacity_mbps, 1)];
}

function downloadButton(path, [title, file], onError) {
  const button = html("button", { type: "button" }, title);
  async function save() {
    const href = URL.createObjectURL(await getBlob(`${path}/${file}`));
    html("a", { href, download: `plan.${title.toLowerCase()}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }
  button.addEventListener("click", () => save().catch(onError));
  return button;
}

export function showPlan(path, plan, fileWarnings, onError) {
  byId("gain").textContent = plan.headroom.cooperative === null ? "" : `${times(plan.headroom.cooperative)} headroom`;
  byId("verdict").textContent = verdict(plan);
  const schemeRow = ([scheme, title]) => [title, percent(plan.airtime[scheme], 1), times(plan.headroom[scheme])];
  byId("schemes").replaceChildren(grid(["Scheme", "Airtime", "Headroom"], Object.entries(TITLES).map(schemeRow)));
  byId("warnings").replaceChildren(...listItems([...new Set([...fileWarnings, ...plan.warnings])]));
  byId("site-map").replaceChildren(siteMap(plan));
  byId("downloads").replaceChildren("Download", ...Object.entries(FILES).map((file) => downloadButton(path, file, onError)));
  const lost = plan.unserved.map(({ name, reason }) => [name, "not served", reason]);
  byId("groups").replaceChildren(grid(["Cells", "Airtime", "Capacity, Mbit/s"], [...lost, ...plan.groups.map(groupRow)]));
  byId("plan").hidden = false;
}
