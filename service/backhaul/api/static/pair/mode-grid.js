// Asks the service what it would choose on a grid of the two macro links' SNRs.

import { postJson } from "../shared/api.js";

const SPAN_DB = 50;
const BELOW_MEAN_DB = 30; // Fades go further down than up.
const HIGHEST_DB = 150; // The service refuses more.
const TICK_DB = 10;
const STEPS_PER_TICK = 15;

/** Nodes along each axis are numbered from 0 to this. */
export const LAST_NODE = (SPAN_DB / TICK_DB) * STEPS_PER_TICK;
const NODES = Array.from({ length: LAST_NODE + 1 }, (_, node) => node);

/** It starts at a round number, so that it holds still while a slider moves a little. */
function axisAround(meanDb) {
  const lowestDb = Math.min(TICK_DB * Math.round(meanDb / TICK_DB) - BELOW_MEAN_DB, HIGHEST_DB - SPAN_DB);
  const levelsDb = NODES.map((node) => lowestDb + (SPAN_DB * node) / LAST_NODE);
  const ticks = NODES.filter((node) => node % STEPS_PER_TICK === 0).map((node) => ({ node, levelDb: levelsDb[node] }));
  return { levelsDb, ticks, meanNode: (LAST_NODE * (meanDb - lowestDb)) / SPAN_DB };
}

/** The map is of the paper's rule, which μ alone settles. Any other policy would not choose as it shows. */
export const followsThePaper = (scenario) => !scenario.modem && !scenario.shares;

/** `zones[y][x]` is M1, M2 or a region of mode 3, where x is for cell 1's link and y for cell 2's. */
export async function fetchGrid({ mu, radio, mean_snr_db: meanSnrDb }, signal) {
  const [exchangeDb, ...macroDb] = meanSnrDb;
  const [x, y] = macroDb.map(axisAround);
  const rows = y.levelsDb.flatMap((cell2Db) => x.levelsDb.map((cell1Db) => [exchangeDb, cell1Db, cell2Db]));
  const { mode, region } = await postJson("/select-mode/batch", { mu, radio, csi: { snr_db: [...rows, meanSnrDb] } }, signal);
  const zoneOf = (row) => region[row] ?? `M${mode[row]}`;
  const zones = NODES.map((line) => NODES.map((column) => zoneOf(line * NODES.length + column)));
  return { x, y, zones, zoneAtMean: zoneOf(rows.length) };
}
