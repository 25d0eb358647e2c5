// What forwarding, a beam and superposition each buy in the scenario.

import { postWithProgress } from "../shared/api.js";
import { byId, grid } from "../shared/dom.js";
import { errorDisplay } from "../shared/errors.js";
import { readBody } from "../shared/form.js";
import { fixed, percentDone, signedPercent } from "../shared/format.js";
import { Latest } from "../shared/latest-request.js";

const PIECES = [
  ["Forwarding", "A link between the cells", { superposition: false, beam: false }],
  ["With a beam", "Also a shared phase", { superposition: false, beam: true }],
  ["With superposition", "Also receivers that cancel, and two codewords from a cell", { superposition: true, beam: true }],
];
const HEADINGS = ["Hardware", "Needs", "Mbit/s", "Without cooperation", "Adds", "In all"];

const [table, status] = [byId("hardware-table"), byId("hardware-status")];
const errors = errorDisplay(table, byId("hardware-alert"));

const gain = (mbps, over) => (over ? signedPercent(100 * (mbps / over - 1)) : mbps ? "+∞" : signedPercent(0));

function rowsOf(previews) {
  const apart = previews.map((preview) => preview.benchmarks_mbps.non_orthogonal);
  const rows = [
    ["Ordinary macro", "Nothing", apart[0], apart[0]],
    ...PIECES.map(([name, needs], at) => [name, needs, previews[at].capacity_mbps, apart[at]]),
  ];
  return rows.map(([name, needs, mbps, apartMbps], at) => {
    const before = rows[Math.max(0, at - 1)][2];
    return [name, needs, fixed(mbps, 3), fixed(apartMbps, 3), gain(mbps, before), gain(mbps, apart[0])];
  });
}

const comparisons = new Latest({
  onAnswer(previews) {
    table.replaceChildren(grid(HEADINGS, rowsOf(previews)));
    table.hidden = false;
    status.textContent = "";
  },
  onError(error) {
    status.textContent = "";
    errors.show(error, compare);
  },
});

function compare() {
  forgetComparison();
  const scenario = readBody(byId("scenario"));
  comparisons.request(async (signal) => {
    const previews = [];
    for (const [name, , hardware] of PIECES) {
      const say = (done) => (status.textContent = `Working: ${name.toLowerCase()}… ${done ? percentDone(done) : ""}`);
      say(0);
      previews.push(await postWithProgress("/calibrate/preview", { ...scenario, hardware }, signal, say));
    }
    return previews;
  });
}

/** A table for other inputs must not stay beside these. */
export function forgetComparison() {
  comparisons.drop();
  errors.clear();
  table.hidden = true;
  status.textContent = "";
}

export function setUpComparison() {
  byId("compare").addEventListener("click", compare);
}
