// Shows a plan: its headroom, its map, its groups and its files.

import { getBlob } from "../shared/api.js";
import { byId, facts, grid, html } from "../shared/dom.js";
import { fixed, gainText, signedPercent } from "../shared/format.js";
import { warningItems } from "../shared/labels.js";
import { pairLink, showSiteMap } from "./site-map.js";
import { SCHEMES } from "../shared/schemes.js";

const TITLES = {
  cooperative: SCHEMES.cooperation,
  non_orthogonal: SCHEMES.non_orthogonal,
  relay: SCHEMES.relay,
  ofdma: `${SCHEMES.ofdma}, no pairs`,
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

const percent = (share, decimals) => `${fixed(100 * share, decimals)}%`;
const times = (factor) => (factor ? `${fixed(factor < 1 ? Math.min(factor, 0.99) : factor, 2)}×` : "–");
const fitting = (factor) => (factor !== null && factor < 1 ? `${times(factor)}: does not fit` : times(factor));

function headline(headroom) {
  if (headroom === null) return "";
  return headroom < 1 ? "Does not fit" : `${times(headroom)} headroom`;
}

function verdict({ headroom: { cooperative, ...benchmarks }, unserved, assumptions }) {
  if (cooperative === null) return "There is no demand that can be served.";
  const [best, baseline] = Object.entries(benchmarks).reduce((most, each) => (each[1] > most[1] ? each : most));
  const share = `${fixed(Math.floor(1000 * cooperative) / 10, 1)}%`;
  return [
    cooperative < 1 ? `Only ${share} of each demand would.` : "All demands could grow by this factor.",
    baseline &&
      `That is ${signedPercent(100 * (cooperative / baseline - 1))} against the best benchmark: ${TITLES[best].toLowerCase()}.`,
    assumptions?.Modem.includes("Shannon") && "This is with Shannon's rates: a real modem carries less.",
    unserved.length && `Cells that cannot be served are left out: ${unserved.length}.`,
  ].filter(Boolean).join(" ");
}

function groupRow(group) {
  const names = group.cells.join(" + ");
  const cells = group.calibrate ? html("a", pairLink(group), names) : names;
  const part = "bandwidth_mhz" in group ? fixed(group.bandwidth_mhz, 3) : percent(group.airtime, 2);
  const gain = group.cooperates ? gainText(group) : "none: only at once";
  return [cells, part, fixed(group.capacity_mbps, 1), "cooperates" in group ? gain : ""];
}

function groupTable({ sharing, groups, unserved }) {
  const headings = ["Cells", sharing === "frequency" ? "Band, MHz" : "Airtime", "Capacity, Mbit/s", "Gain of cooperating"];
  return grid(headings, [...unserved.map(({ name, reason }) => [name, "not served", reason]), ...groups.map(groupRow)]);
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

/** `sites` is the reply of POST /sites, for its warnings. */
export function showPlan(path, plan, sites, onError) {
  const headroom = plan.headroom.cooperative;
  byId("gain").textContent = headline(headroom);
  byId("gain").classList.toggle("short", headroom < 1);
  byId("verdict").textContent = verdict(plan);
  const schemes = Object.entries(TITLES).filter(([scheme]) => scheme in plan.headroom);
  const schemeRow = ([scheme, title]) => [title, plan.airtime[scheme] === null ? "cannot serve all" : fitting(plan.headroom[scheme])];
  byId("schemes").replaceChildren(grid(["Scheme", "Headroom"], schemes.map(schemeRow)));
  byId("warnings").replaceChildren(...warningItems(sites, plan));
  byId("downloads").replaceChildren("Download", ...Object.entries(FILES).map((file) => downloadButton(path, file, onError)));
  byId("groups").replaceChildren(groupTable(plan));
  byId("assumptions").replaceChildren(...facts(plan.assumptions ?? {}));
  byId("plan").hidden = false;
  showSiteMap(byId("site-map"), plan);
}
