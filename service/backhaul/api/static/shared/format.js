// Numbers as text, the same in every locale so that they can be compared with the API's.

export function fixed(value, decimals = 0, signDisplay = "negative") {
  const options = { minimumFractionDigits: decimals, maximumFractionDigits: decimals, signDisplay };
  return value.toLocaleString("en", options).replace("-", "−");
}

export const counted = (count, thing) => `${count} ${thing}${count === 1 ? "" : "s"}`;

export const percentDone = (fraction) => `${Math.floor(100 * fraction)}%`;

export const decibels = (levels) => `${levels.map((level) => fixed(level, 1)).join(", ")} dB`;

export const signedPercent = (percent) => `${fixed(percent, 1, "exceptZero")}%`;

const ENDLESS_GAIN_PERCENT = 1e6; // The service's figure for a gain over nothing.

export const gainText = ({ gain_percent: gain }) => (gain === ENDLESS_GAIN_PERCENT ? "+∞" : signedPercent(gain));

const CODEWORDS = { exchange: "exchange", beam: "beam", v1: "cell\u00a01's own", v2: "cell\u00a02's own" };

export const lostShares = (lost) =>
  Object.entries(lost).map(([codeword, share]) => `${CODEWORDS[codeword]}\u00a0${fixed(100 * share, 1)}%`).join(", ");

export const moment = (date) => date.toLocaleString("en-GB", { day: "numeric", month: "short", hour: "2-digit", minute: "2-digit" });
