// A plan and its groups in words.

import { counted, fixed, signedPercent } from "../shared/format.js";
import { SCHEMES } from "../shared/schemes.js";

const OF_PAIRS = {
  cooperative: SCHEMES.cooperation,
  non_orthogonal: SCHEMES.non_orthogonal,
  relay: SCHEMES.relay,
  ofdma: `${SCHEMES.ofdma}, no pairs`,
  in_turns: SCHEMES.orthogonal,
};
const SCHEDULED = { cooperative: "With beams too", relay: "With forwarding", non_orthogonal: "An ordinary macro", ofdma: "One layer" };

const titlesOf = ({ sharing }) => (sharing === "scheduled" ? SCHEDULED : OF_PAIRS);
const times = (factor) => (factor ? `${fixed(factor < 1 ? Math.min(factor, 0.99) : factor, 2)}×` : "–");
const fitting = (factor) => (factor !== null && factor < 1 ? `${times(factor)}: does not fit` : times(factor));

/** Each scheme's headroom, by its title. */
export function headrooms(plan) {
  const known = Object.entries(titlesOf(plan)).filter(([scheme]) => scheme in plan.headroom);
  const figure = (scheme) => (plan.airtime[scheme] === null ? "cannot serve all" : fitting(plan.headroom[scheme]));
  return Object.fromEntries(known.map(([scheme, title]) => [title, figure(scheme)]));
}

export function headline({ fits, headroom }) {
  if (!fits) return "Does not fit";
  return headroom.cooperative === null ? "" : `${times(headroom.cooperative)} headroom`;
}

function aboutTheLeftOut({ cells, unserved, unserved_demand_mbps: leftOut, headroom }) {
  const demand = cells.reduce((sum, cell) => sum + cell.demand_mbps, 0);
  const others = headroom.cooperative === null ? "" : ` The others have a headroom of ${times(headroom.cooperative)}.`;
  return `${unserved.length} of ${counted(cells.length, "cell")} cannot be served, with ${fixed(leftOut, 1)} of ${fixed(demand, 1)} Mbit/s.${others}`;
}

/** Forwarding is a part of a scheduled plan, so what the planner would run without it is the ordinary macro. */
function aboutTheBaseline(plan) {
  const { cooperative, ...benchmarks } = plan.headroom;
  const isScheduled = plan.sharing === "scheduled";
  const best = isScheduled ? "non_orthogonal" : Object.keys(benchmarks).reduce((one, other) => (benchmarks[other] > benchmarks[one] ? other : one));
  if (!benchmarks[best]) return isScheduled && "An ordinary macro cannot serve all.";
  const gain = signedPercent(100 * (cooperative / benchmarks[best] - 1));
  return `That is ${gain} against ${isScheduled ? "" : "the best benchmark: "}${titlesOf(plan)[best].toLowerCase()}.`;
}

export function verdict(plan) {
  const { cooperative } = plan.headroom;
  if (plan.unserved.length) return aboutTheLeftOut(plan);
  if (cooperative === null) return "There is no demand.";
  const share = `${fixed(Math.floor(1000 * cooperative) / 10, 1)}%`;
  return [
    cooperative < 1 ? `Only ${share} of each demand would.` : "All demands could grow by this factor.",
    aboutTheBaseline(plan),
    plan.assumptions?.Modem.includes("Shannon") && "This is with Shannon's rates: a real modem carries less.",
  ].filter(Boolean).join(" ");
}

export const groupName = ({ kind, cells }) =>
  kind === "relay" ? cells.join(" through ") : `${kind ? "A beam of " : ""}${cells.join(" + ")}`;
