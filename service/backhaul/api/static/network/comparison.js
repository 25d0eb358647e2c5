// Two plans side by side: their verdicts, their headrooms, and what differs between them.

import { grid } from "../shared/dom.js";
import { groupName, headline, headrooms, verdict } from "./verdict.js";

const MOST_NAMED = 12;

function listed(texts) {
  const more = texts.length > MOST_NAMED ? `; and ${texts.length - MOST_NAMED} more` : "";
  return texts.slice(0, MOST_NAMED).join("; ") + more || "None";
}

/** A pair or a beam is the same whichever of its cells comes first. */
function groupsOf({ groups }) {
  const inOrder = (group) => (group.kind === "relay" ? group : { ...group, cells: group.cells.toSorted() });
  const name = (group) => groupName(inOrder(group)) + (group.equip === false ? ", only at once" : "");
  return groups.filter(({ cells }) => cells.length > 1).map(name);
}

const cellsOf = ({ cells }) => cells.map((cell) => `${cell.name}: ${cell.demand_mbps} Mbit/s, ${cell.mean_snr_db.toFixed(1)} dB`);

function onlyInEach([one, other]) {
  const [inOne, inOther] = [new Set(one), new Set(other)];
  return [listed(one.filter((text) => !inOther.has(text))), listed(other.filter((text) => !inOne.has(text)))];
}

/** A row for each term that either of the two objects has. */
function sideBySide(both) {
  const terms = new Set(both.flatMap(Object.keys));
  return [...terms].map((term) => [term, ...both.map((values) => values[term] ?? "–")]);
}

/** Each has a `name`, and its `plan`. */
export function comparison(both) {
  const plans = both.map(({ plan }) => plan);
  const groups = plans.map(groupsOf);
  const shared = listed(groups[0].filter((name) => groups[1].includes(name)));
  return grid(["", ...both.map(({ name }) => name)], [
    ["Verdict", ...plans.map((plan) => [headline(plan), verdict(plan)].filter(Boolean).join(". "))],
    ...sideBySide(plans.map(headrooms)),
    ["Groups in this one alone", ...onlyInEach(groups)],
    ["Groups in both", shared, shared],
    ["Cells that differ, in demand or SNR", ...onlyInEach(plans.map(cellsOf))],
    ...sideBySide(plans.map(({ assumptions }) => assumptions ?? {})).filter(([, one, other]) => one !== other),
  ]);
}
