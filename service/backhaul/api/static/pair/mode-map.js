// Draws the map of modes and regions, with its legend and the same in words.

import { byId, html, svg, tableRow } from "../shared/dom.js";
import { decibels, fixed } from "../shared/format.js";
import { LAST_NODE } from "./mode-grid.js";

const ZONES = {
  M1: ["Mode 1", "Cell 1 sends to cell 2 and the macro."],
  M2: ["Mode 2", "Cell 2 sends to cell 1 and the macro."],
  K1: ["Mode 3, K1", "Both cells give part of their power to a joint beam."],
  K2: ["Mode 3, K2", "Both cells give all their power to the beam."],
  K3: ["Mode 3, K3", "Cell 2 gives all its power to the beam, cell 1 part."],
  K4: ["Mode 3, K4", "Cell 1 gives all its power to the beam, cell 2 part."],
};
const PLOT = { x: 56, y: 8, width: 330, height: 330 };
const FEWEST_NODES_TO_LABEL = 40;
const LABEL_CLEARANCE_NODES = 8;

const toX = (node) => PLOT.x + (PLOT.width * node) / LAST_NODE;
const toY = (node) => PLOT.y + PLOT.height * (1 - node / LAST_NODE);
const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

function nodesByZone(zones) {
  const nodes = Object.fromEntries(Object.keys(ZONES).map((zone) => [zone, []]));
  zones.forEach((line, y) => line.forEach((zone, x) => nodes[zone].push({ x, y })));
  return Object.entries(nodes);
}

/** A square around each node, in a viewport that clips those at the edge. */
function areas(zoneNodes) {
  const square = ({ x, y }) => `M${x - 0.5} ${LAST_NODE - y - 0.5}h1v1h-1z`;
  const paths = zoneNodes.map(([zone, nodes]) => svg("path", { class: `area ${zone}`, d: nodes.map(square).join("") }));
  return svg("svg", { ...PLOT, viewBox: `0 0 ${LAST_NODE} ${LAST_NODE}` }, ...paths);
}

/** A zone's name near its middle, so that the map does not rest on colour alone. */
function zoneLabel([zone, nodes], mean) {
  const isInside = ({ x, y }) => Math.min(x, y, LAST_NODE - x, LAST_NODE - y) > 2;
  const places = nodes.filter((node) => isInside(node) && distance(node, mean) > LABEL_CLEARANCE_NODES);
  if (places.length < FEWEST_NODES_TO_LABEL) return [];
  const average = (axis) => places.reduce((sum, node) => sum + node[axis], 0) / places.length;
  const middle = { x: average("x"), y: average("y") };
  const { x, y } = places.reduce((best, node) => (distance(node, middle) < distance(best, middle) ? node : best));
  return svg("text", { class: "zone-label", x: toX(x), y: toY(y) }, zone);
}

function axes({ x, y }) {
  const [bottom, middle] = [toY(0), LAST_NODE / 2];
  const text = (content, attributes) => svg("text", attributes, content);
  return [
    ...x.ticks.map(({ node }) => svg("path", { class: "rule", d: `M${toX(node)} ${PLOT.y}V${bottom + 4}` })),
    ...y.ticks.map(({ node }) => svg("path", { class: "rule", d: `M${PLOT.x - 4} ${toY(node)}H${toX(LAST_NODE)}` })),
    ...x.ticks.map(({ node, levelDb }) => text(fixed(levelDb), { x: toX(node), y: bottom + 15 })),
    ...y.ticks.map(({ node, levelDb }) => text(fixed(levelDb), { class: "end", x: PLOT.x - 8, y: toY(node) })),
    text("SNR of cell 1 to macro (dB)", { x: toX(middle), y: bottom + 37 }),
    text("SNR of cell 2 to macro (dB)", { transform: `translate(9 ${toY(middle)}) rotate(-90)` }),
  ];
}

function legend() {
  const entry = (swatch, name, meaning) =>
    html("li", {}, html("span", { class: `swatch ${swatch}` }), html("span", {}, html("b", {}, name), ` ${meaning}`));
  return [
    ...Object.entries(ZONES).map(([zone, words]) => entry(zone, ...words)),
    entry("mean", "Mean", "The two links' mean SNRs."),
  ];
}

function table({ x, y, zones }) {
  const headings = x.ticks.map(({ levelDb }) => html("th", { scope: "col" }, fixed(levelDb)));
  const row = (tick) => tableRow(fixed(tick.levelDb), ...x.ticks.map(({ node }) => zones[tick.node][node]));
  return [
    html("caption", {}, "SNR to the macro in dB: cell 1 across, cell 2 down"),
    html("tr", {}, html("td"), ...headings),
    ...y.ticks.map(row).reverse(),
  ];
}

function caption({ zoneAtMean }, { mean_snr_db: [exchangeDb, ...macroDb], buffer }) {
  return [
    `The cell-to-cell SNR is held at its mean, ${decibels([exchangeDb])}.`,
    `At the macro links' means (${decibels(macroDb)}) the choice is ${ZONES[zoneAtMean][0]}.`,
    buffer ? "The map shows the rule for an endless buffer; with this buffer, the choice also moves with the backlog." : "",
  ].join(" ");
}

/** Without a grid, the map gives way to the reason. */
export function showMap(grid, preview) {
  for (const part of document.querySelectorAll("[data-map]")) part.hidden = !grid;
  byId("no-map").hidden = Boolean(grid);
  if (!grid) return;
  const zoneNodes = nodesByZone(grid.zones);
  const mean = { x: grid.x.meanNode, y: grid.y.meanNode };
  byId("map").replaceChildren(
    areas(zoneNodes),
    ...axes(grid),
    ...zoneNodes.flatMap((zone) => zoneLabel(zone, mean)),
    svg("circle", { class: "mean", cx: toX(mean.x), cy: toY(mean.y), r: 5 }),
  );
  byId("map-caption").textContent = caption(grid, preview);
  byId("map-legend").replaceChildren(...legend());
  byId("map-table").replaceChildren(...table(grid));
}
