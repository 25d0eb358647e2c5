// A preview's numbers: the gain, the capacity beside its benchmarks, and the mode shares.

import { byId, facts, html, listItems, tableRow } from "../shared/dom.js";
import { decibels, fixed, gainText, lostShares } from "../shared/format.js";
import { schemeName, SCHEMES } from "../shared/schemes.js";
import { warningsOf } from "../shared/labels.js";
import { named } from "./names.js";
import { radioInWords } from "./radios.js";

const MODES = ["Mode 1: cell 1 sends", "Mode 2: cell 2 sends", "Mode 3: both send"];

function barRow(label, fraction, text, colour = "") {
  const bar = html("div", { class: `bar ${colour}` });
  bar.style.width = `${100 * fraction}%`;
  return tableRow(label, bar, text);
}

function capacityRows(preview) {
  const { capacity_mbps: capacity, benchmarks_mbps: benchmarks } = preview;
  const baselines = ["non_orthogonal", "ofdma", "relay", "orthogonal"].filter((field) => field in benchmarks);
  const longest = Math.max(capacity, ...Object.values(benchmarks)) || 1;
  const row = (label, rate, colour) => barRow(label, rate / longest, fixed(rate, 3), colour);
  return [
    row(SCHEMES.cooperation, capacity, "ours"),
    ...baselines.map((field) => row(schemeName(field, preview), benchmarks[field])),
    row(SCHEMES.genie, benchmarks.genie, "bound"),
  ];
}

function details(preview) {
  const { cell_throughput_mbps: [cell1, cell2], buffer, lost_share: lost } = preview;
  return facts({
    [named("Cell 1 gets")]: `${fixed(cell1, 1)} Mbit/s`,
    [named("Cell 2 gets")]: `${fixed(cell2, 1)} Mbit/s`,
    "Mean SNRs": decibels(preview.mean_snr_db),
    ...(preview.cooperates
      ? {
          "Sent as one beam": `${fixed(preview.cooperative_mbps, 1)} Mbit/s of the total`,
          "Weight μ": `${fixed(preview.mu, 5)} (the scheduler credits a bit with 1 − μ when the cells exchange it, and μ when the beam delivers it)`,
        }
      : { Policy: "Does not cooperate" }),
    ...(lost && { "Codewords lost": named(lostShares(lost)) }),
    ...(buffer && {
      "Buffer limit": `${fixed(buffer.limit_bits)} bits`,
      "Mean delay": `${fixed(buffer.mean_delay_slots, 2)} slots`,
    }),
  });
}

/** It names what the gain is over. */
function verdict({ capacity_mbps: capacity, benchmarks_mbps: benchmarks, gain_over: over, band, cooperates }) {
  const apart = band ? "with an ordinary macro" : "without";
  const how = { non_orthogonal: apart, relay: "with relaying", ofdma: "by splitting the band" }[over];
  const baseline = `${fixed(benchmarks[over], 1)} ${how}`;
  if (cooperates) return `${fixed(capacity, 1)} Mbit/s with cooperation, ${baseline}.`;
  const better = over === "ofdma" ? `, and ${baseline}` : "";
  return `Cooperation does not pay here: ${fixed(capacity, 1)} Mbit/s without it${better}.`;
}

/** `replies` are those whose warnings bear on the figures. Gives the number of warnings. */
export function showFigures(preview, scenario, replies) {
  byId("gain").textContent = gainText(preview);
  byId("verdict").textContent = verdict(preview);
  byId("radio").textContent = radioInWords({ ...scenario, band: preview.band });
  byId("figures").replaceChildren(...details(preview));
  byId("capacities").replaceChildren(...capacityRows(preview));
  byId("shares").replaceChildren(
    ...preview.mode_share.map((share, index) => barRow(named(MODES[index]), share, fixed(100 * share, 1), `M${index + 1}`)),
  );
  byId("warnings").replaceChildren(...listItems(warningsOf(...replies).map(named)));
  return byId("warnings").childElementCount;
}
