// Turns a /calibrate body into settings of the page's controls: the reverse of shared/form.js.

const SOURCES = { mean_gain_db: "gain", mean_snr_db: "snr", trace_id: "trace" };

function leaves(value, key) {
  if (value === null) return [];
  if (key === "modem.steps") return [[key, value.map((step) => `${step.bits_per_symbol} ${step.snr_db}`).join("\n")]];
  if (key === "carrier.reserved_blocks") return [[key, value.map((range) => range.join(":")).join(", ")]];
  if (key === "channel.geometry.height_m") return [[key, value.join(", ")]];
  if (key === "channel.geometry.line_of_sight" && !Array.isArray(value)) return leaves([value, value, value], key);
  if (key === "channel.geometry.model" && value === "paper") return [];
  if (key === "carrier" && typeof value === "string") return [["carrier.name", value]];
  if (typeof value !== "object") return [[key, String(value)]];
  return Object.entries(value).flatMap(([name, inner]) => leaves(inner, key ? `${key}.${name}` : name));
}

const radioChoices = ({ modem, band, carrier }) => ({
  modem: modem ? (modem.steps ? "steps" : "table") : "none",
  "with-band": String(Boolean(band)),
  "with-carrier": String(Boolean(carrier)),
});

/** The controls that say which of the fields apply. */
function choices(body) {
  const { channel, shares, buffer } = body;
  const bounds = [buffer?.limit_bits && "limit", buffer?.mean_delay_slots && "delay"].filter(Boolean);
  return Object.entries({
    source: SOURCES[Object.keys(SOURCES).find((name) => channel?.[name])] ?? "geometry",
    "each-link": String(Array.isArray(channel?.fading)),
    ...radioChoices(body),
    "with-shares": String(Boolean(shares)),
    buffer: bounds.length > 1 ? "both" : (bounds[0] ?? "endless"),
  });
}

/** Only the fields that `body` has, and the choices of its radio. */
export const radioSettingsOf = (body) => new Map([...leaves(body, ""), ...Object.entries(radioChoices(body))]);

/** Pairs of a control's key and its state. Throws if `json` is no request. */
export function settingsOf(json) {
  if (json === null) return [];
  const body = JSON.parse(json);
  return [...leaves(body, ""), ...choices(body)];
}
