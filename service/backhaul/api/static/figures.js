// A preview's numbers: the gain, the capacity beside its benchmarks, and the mode shares.

import { byId, facts, html, listItems, tableRow } from "./dom.js";
import { decibels, fixed } from "./format.js";

const MODES = ["Mode 1: cell 1 sends", "Mode 2: cell 2 sends", "Mode 3: both send"];

function barRow(label, fraction, text, colour = "") {
  const bar = html("div", { class: `bar ${colour}` });
  bar.style.width = `${100 * fraction}%`;
  return tableRow(label, bar, text);
}

function capacityRows({ capacity_mbps: capacity, benchmarks_mbps: benchmarks }) {
  const longest = Math.max(capacity, ...Object.values(benchmarks)) || 1;
  const row = (label, rate, colour) => barRow(label, rate / longest, fixed(rate, 3), colour);
  return [
    row("Cooperation", capacity, "ours"),
    row("No cooperation, both at once", benchmarks.non_orthogonal),
    row("No cooperation, taking turns", benchmarks.orthogonal),
    row("Genie-aided upper bound", benchmarks.genie, "bound"),
  ];
}

function details({ mu, mean_snr_db: meanSnrDb, cooperative_mbps: cooperative, buffer }) {
  return facts({
    "Weight μ": fixed(mu, 5),
    "Mean SNRs": decibels(meanSnrDb),
    "Cooperative part": `${fixed(cooperative, 1)} Mbit/s`,
    ...(buffer && {
      "Buffer limit": `${fixed(buffer.limit_bits)} bits`,
      "Mean delay": `${fixed(buffer.mean_delay_slots, 2)} slots`,
    }),
  });
}

export function showFigures(preview) {
  const [together, alone] = [preview.capacity_mbps, preview.benchmarks_mbps.non_orthogonal];
  byId("gain").textContent = `${fixed(preview.gain_percent, 1, "exceptZero")}%`;
  byId("verdict").textContent = `${fixed(together, 1)} Mbit/s with cooperation, ${fixed(alone, 1)} without.`;
  byId("figures").replaceChildren(...details(preview));
  byId("capacities").replaceChildren(...capacityRows(preview));
  byId("shares").replaceChildren(
    ...preview.mode_share.map((share, index) => barRow(MODES[index], share, fixed(100 * share, 1), `M${index + 1}`)),
  );
  byId("warnings").replaceChildren(...listItems(preview.warnings));
}
