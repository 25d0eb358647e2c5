// What the Network view's form asks of POST /plans, and the reverse.

import { settingsOf } from "../shared/fill-form.js";
import { readBody } from "../shared/form.js";

/** Any cell may be cell 1 or cell 2 of its pair, so the form has one field for both: each list, and cell 1's place in it. */
const twinsIn = ({ radio, propagation, fading }) =>
  [
    [radio?.tx_power_dbm, 0],
    [propagation?.antenna_gain_dbi, 0],
    [propagation?.line_of_sight, 1],
    [fading, 1],
  ].filter(([list]) => Array.isArray(list));

/** The body, less the sites and the links. */
export function equipment(form) {
  const body = readBody(form);
  for (const [list, at] of twinsIn(body)) list[at + 1] = list[at];
  return body;
}

/** From a stored request. */
export function settingsOfPlan({ macro, cells, links, skip_unknown_ends, title, notes, ...others }) {
  const body = structuredClone({ sharing: "time", ...others });
  for (const [list, at] of twinsIn(body)) list[at + 1] = null;
  return settingsOf(body, { "each-link": Array.isArray(body.fading) });
}
