// Draws a plan as a map with north up. It has no tiles, so it needs no internet.

import { svg } from "../shared/dom.js";
import { fixed } from "../shared/format.js";

const WIDTH = 900;
const HEIGHT = 620;
const MARGIN = 60;
const MOST_LABELS = 60;
const LEAST_SPAN_M = 100;

/** Opens in a tab of its own, so that the plan stays. */
export const pairLink = (group) => ({
  href: `/?${new URLSearchParams({ request: JSON.stringify(group.calibrate) })}`,
  target: "_blank",
  rel: "opener", // So that the tab inherits the API key.
});

/** Metres east and north, keeping the cell's distance and bearing from the macro. */
function offset(macro, cell) {
  const [from, to, across] = [macro.lat, cell.lat, cell.lon - macro.lon].map((degrees) => (degrees * Math.PI) / 180);
  const north = Math.cos(from) * Math.sin(to) - Math.sin(from) * Math.cos(to) * Math.cos(across);
  const bearing = Math.atan2(Math.sin(across) * Math.cos(to), north);
  return [cell.distance_m * Math.sin(bearing), cell.distance_m * Math.cos(bearing)];
}

function frame(offsets) {
  const [east, north] = [0, 1].map((axis) => {
    const values = [0, ...offsets.map((point) => point[axis])];
    const [least, most] = [Math.min(...values), Math.max(...values)];
    return { middle: (least + most) / 2, span: Math.max(most - least, LEAST_SPAN_M) };
  });
  const perMetre = Math.min((WIDTH - 2 * MARGIN) / east.span, (HEIGHT - 2 * MARGIN) / north.span);
  const at = ([x, y]) => [WIDTH / 2 + (x - east.middle) * perMetre, HEIGHT / 2 - (y - north.middle) * perMetre];
  return { perMetre, at };
}

function scaleBar(perMetre) {
  const most = WIDTH / 5 / perMetre;
  const metres = [5, 2, 1].map((step) => step * 10 ** Math.floor(Math.log10(most))).find((length) => length <= most);
  return [
    svg("path", { class: "scale", d: `M20 ${HEIGHT - 22}v6h${metres * perMetre}v-6` }),
    svg("text", { x: 26, y: HEIGHT - 24 }, metres < 1000 ? `${metres} m` : `${fixed(metres / 1000)} km`),
    svg("text", { x: WIDTH - 44, y: 26 }, "N ↑"),
  ];
}

export function siteMap({ macro, cells, groups, unserved }) {
  const offsets = new Map(cells.map((cell) => [cell.name, offset(macro, cell)]));
  // A stray site far away must not shrink the network to a dot.
  const served = new Set(groups.flatMap((group) => group.cells));
  const reach = 3 * Math.max(LEAST_SPAN_M, ...cells.map((cell) => (served.has(cell.name) ? cell.distance_m : 0)));
  const shown = cells.filter((cell) => !served.size || cell.distance_m <= reach);
  const { perMetre, at } = frame(shown.map((cell) => offsets.get(cell.name)));
  const place = (name) => at(offsets.get(name));
  const isSparse = cells.length <= MOST_LABELS;
  const r = isSparse ? 5 : 2.5;

  function groupMark(group) {
    const title = svg("title", {}, `${group.cells.join(" + ")}: ${fixed(100 * group.airtime, 2)}% of the airtime`);
    const ends = group.cells.map(place);
    const [x, y] = ends[0];
    if (!group.calibrate) return svg("rect", { class: "single", x: x - r, y: y - r, width: 2 * r, height: 2 * r }, title);
    const d = `M${ends.join("L")}`;
    const dots = ends.map(([cx, cy]) => svg("circle", { cx, cy, r }));
    const lines = [svg("path", { class: "reach", d }), svg("path", { d, "stroke-width": r / 2 })];
    return svg("a", pairLink(group), title, ...lines, ...dots);
  }

  const cross = ({ name }) =>
    svg("path", { class: "unserved", d: `M${place(name)}m-5-5l10 10m0-10l-10 10` }, svg("title", {}, name));
  const label = ({ name }) => svg("text", { x: place(name)[0] + 8, y: place(name)[1] - 4 }, name);
  return svg(
    "svg",
    { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "group", "aria-label": "Map of the pairs" },
    svg("path", { class: "macro", d: `M${at([0, 0])}m0-11l10 18h-20z` }, svg("title", {}, macro.name ?? "Macro")),
    ...groups.map(groupMark),
    ...unserved.map(cross),
    ...(isSparse ? shown.map(label) : []),
    ...scaleBar(perMetre),
  );
}
