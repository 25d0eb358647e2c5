// Turns a request into settings of the page's controls: the reverse of form.js.

function leaves(value, key) {
  if (value === null) return [];
  if (key === "modem.steps") return [[key, value.map((step) => `${step.bits_per_symbol} ${step.snr_db}`).join("\n")]];
  if (key === "carrier.reserved_blocks") return [[key, value.map((range) => range.join(":")).join(", ")]];
  if (key.endsWith(".height_m")) return [[key, value.join(", ")]];
  if (key.endsWith(".line_of_sight") && !Array.isArray(value)) return leaves([value, value, value], key);
  if (key.endsWith(".model") && value === "paper") return [];
  if (key === "carrier" && typeof value === "string") return [["carrier.name", value]];
  if (typeof value !== "object") return [[key, String(value)]];
  return Object.entries(value).flatMap(([name, inner]) => leaves(inner, key ? `${key}.${name}` : name));
}

/** By each control's key: the fields that `body` has, and the choices that say which of them apply. */
export function settingsOf(body, choices = {}) {
  const { modem, band, carrier } = body;
  const ofTheRadio = { modem: modem ? (modem.steps ? "steps" : "table") : "none", "with-band": !!band, "with-carrier": !!carrier };
  return new Map([...leaves(body, ""), ...leaves({ ...ofTheRadio, ...choices }, "")]);
}

const MACRO = {
  modem: { table: "nr-256qam", gap_db: 3, evm_db: -30 },
  band: { subbands: 17 },
  carrier: { name: "nr-20mhz", spacing_khz: 30, tdd: "DDDSU", pilot_symbols: 3, contiguous: true },
  hardware: { superposition: false, beam: true },
};
export const MACROS_CHANNEL = { delay_spread_ns: 100, antennas: 4 };

/** A starting point sets the radio, and leaves the planner's links as they are. `own` has a view's further fields for each. */
export function offerStartingPoints(own, onChoice) {
  for (const button of document.querySelectorAll("[data-radio]")) {
    const { radio } = button.dataset;
    button.addEventListener("click", () => onChoice(settingsOf({ ...(radio === "macro" && MACRO), ...own[radio] })));
  }
}
