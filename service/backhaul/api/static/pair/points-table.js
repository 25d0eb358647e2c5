// An evaluation's points as a table.

import { grid } from "../shared/dom.js";
import { fixed, gainText, lostShares } from "../shared/format.js";
import { schemeName, SCHEMES } from "../shared/schemes.js";
import { labelOf, warningsOf } from "../shared/labels.js";
import { named } from "./names.js";

const MOST_NAMED = 6;

const sweptValues = ({ parameters }) =>
  Object.fromEntries(Object.entries(parameters).map(([axis, value]) => [labelOf(`/sweep/${axis}`), String(value)]));

function capacityRow(point) {
  const { benchmarks_mbps: benchmarks, cell_throughput_mbps: [cell1, cell2], lost_share: lost } = point;
  return {
    ...sweptValues(point),
    Gain: gainText(point),
    [SCHEMES.cooperation]: fixed(point.capacity_mbps, 1) + (point.cooperates ? "" : " (does not cooperate)"),
    [named("Cell 1")]: fixed(cell1, 1),
    [named("Cell 2")]: fixed(cell2, 1),
    [schemeName("non_orthogonal", point)]: fixed(benchmarks.non_orthogonal, 1),
    ...("ofdma" in benchmarks && { [SCHEMES.ofdma]: fixed(benchmarks.ofdma, 1) }),
    [SCHEMES.relay]: fixed(benchmarks.relay, 1),
    ...(lost && { "Codewords lost": named(lostShares(lost)) }),
  };
}

function trafficRow(point, cell, scheme) {
  const carried = point.traffic[scheme];
  const delay = (slots) => (slots === null ? (carried.overloaded[cell] ? "Overloaded" : "No packets") : fixed(slots));
  return {
    ...sweptValues(point),
    Cell: named(`Cell ${cell + 1}`).replace(/^Cell (\d)$/, "$1"),
    Scheme: schemeName(scheme, point),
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
  const fieldOf = ({ gain_over: field }) => (hasTraffic && field === "non_orthogonal" ? "no_cooperation" : field);
  const over = new Set(points.map((point) => schemeName(fieldOf(point), point).toLowerCase()));
  table.createCaption().textContent = `${units} The gain is over the best baseline: ${[...over].join("; ")}.`;
  return table;
}

/** Each says at which of the points it holds, unless that is all of them. */
export function pointWarnings(points) {
  const byPoint = points.map((point) => warningsOf(point));
  const placeOf = (point) => Object.entries(sweptValues(point)).map((entry) => entry.join(" = ")).join(" and ");
  return [...new Set(byPoint.flat())].map((text) => {
    const where = points.filter((_, at) => byPoint[at].includes(text));
    if (where.length === points.length) return (points.length > 1 ? "At every point: " : "") + named(text);
    const more = where.length > MOST_NAMED ? `; and ${where.length - MOST_NAMED} more` : "";
    return `At ${where.slice(0, MOST_NAMED).map(placeOf).join("; ")}${more}: ${named(text)}`;
  });
}
