// Names the sites of a map, so that no label covers another, a site or the map's edge.

import { svg } from "../shared/dom.js";

const MOST_CHARACTERS = 24;
const SIDES = [[1, -1], [1, 1], [-1, -1], [-1, 1], [1, 0], [-1, 0], [0, -1], [0, 1]];

const overlap = (a, b) => a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;
const shortened = (name) => ([...name].length > MOST_CHARACTERS ? `${[...name].slice(0, MOST_CHARACTERS).join("")}…` : name);

/** `sites` are pairs of a name and its place. A site with no room for its label still has its tooltip. */
export function placeLabels(map, sites, r, fixtures) {
  const edge = map.viewBox.baseVal;
  const marks = sites.map(([, [x, y]]) => ({ x: x - r, y: y - r, width: 2 * r, height: 2 * r }));
  const taken = [...marks, ...fixtures.map((fixture) => fixture.getBBox())];
  const isInside = ({ x, y, width, height }) => x >= 0 && y >= 0 && x + width <= edge.width && y + height <= edge.height;

  for (const [name, [x, y]] of sites) {
    const label = map.appendChild(svg("text", { class: "label" }, shortened(name)));
    const { y: top, width, height } = label.getBBox();
    const beside = (centre, size, side) => centre - size / 2 + side * (size / 2 + r + 1);
    const boxes = SIDES.map(([across, down]) => ({ x: beside(x, width, across), y: beside(y, height, down), width, height }));
    const free = boxes.find((box) => isInside(box) && !taken.some((other) => overlap(box, other)));
    if (!free) {
      label.remove();
      continue;
    }
    taken.push(free);
    label.setAttribute("x", free.x);
    label.setAttribute("y", free.y - top);
  }
}
