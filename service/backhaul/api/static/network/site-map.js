// Draws a plan, or the sites for one, as a map with north up. It has no tiles, so it needs no internet.

import { svg } from "../shared/dom.js";
import { fixed, gainText } from "../shared/format.js";
import { placeLabels } from "./labels.js";
import { groupName } from "./verdict.js";

const MARGIN = 30;
const MOST_HEIGHT = 640;
const ROOM_FOR_A_SITE = 4000; // In square pixels. With less, the marks are drawn small.
const LEAST_SPAN_M = 100;
const EARTH_RADIUS_M = 6_371_000;
const MOST_LINKS_DRAWN = 3000;

/** Opens in a tab of its own, so that the plan stays. */
export const pairLink = (group) => ({
  href: `./?${new URLSearchParams({ request: JSON.stringify(group.calibrate), name1: group.cells[0], name2: group.cells[1] })}`,
  target: "_blank",
  rel: "opener", // So that the tab inherits the API key.
});

/** Metres east and north, keeping the cell's distance and bearing from the macro. */
function offset(macro, cell) {
  const [from, to, across] = [macro.lat, cell.lat, cell.lon - macro.lon].map((degrees) => (degrees * Math.PI) / 180);
  const east = Math.sin(across) * Math.cos(to);
  const north = Math.cos(from) * Math.sin(to) - Math.sin(from) * Math.cos(to) * Math.cos(across);
  const up = Math.sin(from) * Math.sin(to) + Math.cos(from) * Math.cos(to) * Math.cos(across);
  const [metres, bearing] = [EARTH_RADIUS_M * Math.atan2(Math.hypot(east, north), up), Math.atan2(east, north)];
  return [metres * Math.sin(bearing), metres * Math.cos(bearing)];
}

function frame(offsets, width, height) {
  const [east, north] = [0, 1].map((axis) => {
    const values = [0, ...offsets.map((point) => point[axis])];
    const [least, most] = [Math.min(...values), Math.max(...values)];
    return { middle: (least + most) / 2, span: Math.max(most - least, LEAST_SPAN_M) };
  });
  const perMetre = Math.min((width - 2 * MARGIN) / east.span, (height - 2 * MARGIN) / north.span);
  const at = ([x, y]) => [width / 2 + (x - east.middle) * perMetre, height / 2 - (y - north.middle) * perMetre];
  return { perMetre, at };
}

function scaleBar(perMetre, width, height) {
  const most = width / 5 / perMetre;
  const metres = [5, 2, 1].map((step) => step * 10 ** Math.floor(Math.log10(most))).find((length) => length <= most);
  return [
    svg("path", { class: "scale", d: `M20 ${height - 22}v6h${metres * perMetre}v-6` }),
    svg("text", { x: 26, y: height - 24 }, metres < 1000 ? `${metres} m` : `${fixed(metres / 1000)} km`),
    svg("text", { x: width - 44, y: 26 }, "N ↑"),
  ];
}

function tooltip(group) {
  if (!("airtime" in group)) return svg("title", {}, groupName(group));
  const part = "bandwidth_mhz" in group ? `${fixed(group.bandwidth_mhz, 3)} MHz` : `${fixed(100 * group.airtime, 2)}% of the airtime`;
  const gain = group.equip ? `, gains ${gainText(group)}` : ", no link pays";
  return svg("title", {}, `${groupName(group)}: ${part}${"cooperates" in group ? gain : ""}`);
}

function groupMark(group, place, r) {
  const ends = group.cells.map(place);
  const [x, y] = ends[0];
  if (ends.length === 1) return svg("rect", { class: "single", x: x - r, y: y - r, width: 2 * r, height: 2 * r }, tooltip(group));
  const isAtOnce = group.equip === false;
  const diamond = (end) => svg("path", { d: `M${end}m0 ${-r}l${r} ${r}l${-r} ${r}l${-r} ${-r}z` });
  const dot = ([cx, cy]) => svg("circle", { cx, cy, r });
  const d = (group.links ?? [group.cells]).map((link) => `M${link.map(place).join("L")}`).join("");
  const lines = [svg("path", { class: "reach", d }), svg("path", { class: "line", d, "stroke-width": r / 2.5 })];
  const attributes = { ...(group.calibrate && pairLink(group)), class: `group ${isAtOnce ? "at-once" : (group.kind ?? "pair")}` };
  return svg(group.calibrate ? "a" : "g", attributes, tooltip(group), ...lines, ...ends.map(isAtOnce ? diamond : dot));
}

/** At the size that it is shown, so that its text can be read on a phone too. */
function draw(container, { macro, cells, groups, unserved, knownLinks = [] }) {
  const [width, height] = [container.clientWidth, Math.min(container.clientWidth, MOST_HEIGHT)];
  const offsets = new Map(cells.map((cell) => [cell.name, offset(macro, cell)]));
  // A stray site far away must not shrink the network to a dot.
  const served = new Set(groups.flatMap((group) => group.cells));
  const distanceOf = ({ name }) => Math.hypot(...offsets.get(name));
  const reach = 3 * Math.max(LEAST_SPAN_M, ...cells.filter(({ name }) => served.has(name)).map(distanceOf));
  const shown = cells.filter((cell) => !served.size || distanceOf(cell) <= reach);
  const { perMetre, at } = frame(shown.map((cell) => offsets.get(cell.name)), width, height);
  const place = (name) => at(offsets.get(name));
  const isSparse = cells.length * ROOM_FOR_A_SITE <= width * height;
  const r = isSparse ? 4.5 : 2.5;

  const offsetOf = (end) => (end.lat === undefined ? (offsets.get(end) ?? (end === (macro.name ?? "macro") && [0, 0])) : offset(macro, end));
  const lines = knownLinks.slice(0, MOST_LINKS_DRAWN).map(({ from, to }) => [from, to].map(offsetOf));
  const known = lines.filter((ends) => ends.every(Boolean)).map((ends) => `M${ends.map(at).join("L")}`);
  const cross = ({ name }) =>
    svg("path", { class: "unserved", d: `M${place(name)}m-5-5l10 10m0-10l-10 10` }, svg("title", {}, name));
  const mast = svg("path", { class: "macro", d: `M${at([0, 0])}m0-11l10 18h-20z` }, svg("title", {}, macro.name ?? "Macro"));
  const fixtures = [mast, ...scaleBar(perMetre, width, height)];
  const map = svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "group", "aria-label": "Map of the sites" },
    ...(known.length ? [svg("path", { class: "known", d: known.join("") })] : []),
    ...groups.map((group) => groupMark(group, place, r)),
    ...unserved.map(cross),
    ...fixtures,
  );
  container.replaceChildren(map);
  if (isSparse) placeLabels(map, shown.map(({ name }) => [name, place(name)]), r, fixtures);
}

const observers = new Map();

export function showSiteMap(container, plan) {
  let drawnWidth = null;
  function redraw() {
    if (container.clientWidth && container.clientWidth !== drawnWidth) draw(container, plan);
    drawnWidth = container.clientWidth;
  }
  redraw();
  observers.get(container)?.disconnect();
  observers.set(container, new ResizeObserver(() => requestAnimationFrame(redraw)));
  observers.get(container).observe(container);
}
