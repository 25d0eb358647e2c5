// An evaluation's points as a table.

import { grid } from "../shared/dom.js";
import { fixed, gainText, lostShares } from "../shared/format.js";
import { schemeName, SCHEMES } from "../shared/schemes.js";
import { labelOf } from "../shared/labels.js";

const sweptValues = ({ parameters }) =>
  Object.fromEntries(Object.entries(parameters).map(([axis, value]) => [labelOf(`/sweep/${axis}`), String(value)]));

function capacityRow(point) {
  const { benchmarks_mbps: benchmarks, cell_throughput_mbps: [cell1, cell2], lost_share: lost } = point;
  return {
    ...sweptValues(point),
    Gain: gainText(point),
    [SCHEMES.cooperation]: fixed(point.capacity_mbps, 1) + (point.cooperates ? "" : " (does not cooperate)"),
    "Cell 1": fixed(cell1, 1),
    "Cell 2": fixed(cell2, 1),
    [schemeName("non_orthogonal", point)]: fixed(benchmarks.non_orthogonal, 1),
    ...("ofdma" in benchmarks && { [SCHEMES.ofdma]: fixed(benchmarks.ofdma, 1) }),
    [SCHEMES.relay]: fixed(benchmarks.relay, 1),
    ...(lost && { "Codewords lost": lostShares(lost) }),
  };
}

function trafficRow(point, cell, scheme) {
  const carried = point.traffic[scheme];
  const delay = (slots) => (slots === null ? (carried.overloaded[cell] ? "Overloaded" : "No packets") : fixed(slots));
  return {
    ...sweptValues(point),
    Cell: String(cell + 1),
    Scheme: SCHEMES[scheme],
    Offered: fixed(point.traffic.offered_mbps[cell], 1),
    Carried: fixed(carried.carried_mbps[cell], 1),
    "Median delay": delay(carried.median_delay_slots[cell]),
    "99th percentile": delay(carried.p99_delay_slots[cell]),
    "Gain, both cells": cell === 0 && scheme === "cooperation" ? gainText(point) : "",
  };
}

function trafficRows(point) {
  const schemes = ["cooperation", "no_cooperation", "relay", "ofdma"].filter((scheme) => scheme in point.traffic);
  return [0, 1].flatMap((cell) => schemes.map((scheme) => trafficRow(point, cell, scheme)));
}

export function pointsTable(points) {
  const hasTraffic = "traffic" in points[0];
  const rows = points.flatMap(hasTraffic ? trafficRows : capacityRow);
  const table = grid(Object.keys(rows[0]), rows.map(Object.values));
  const units = hasTraffic ? "Rates are in Mbit/s and delays in slots." : "Rates are in Mbit/s.";
  const over = new Set(points.map((point) => schemeName(point.gain_over, point).toLowerCase()));
  table.createCaption().textContent = `${units} The gain is over the best baseline: ${[...over].join("; ")}.`;
  return table;
}
