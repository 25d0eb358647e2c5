// The two radios that the page offers as starting points, and any radio in words.

import { counted } from "../shared/format.js";
import { setControls } from "./address.js";
import { radioSettingsOf } from "./fill-form.js";

const STARTING_POINTS = {
  ideal: {},
  macro: {
    modem: { table: "nr-256qam", gap_db: 3, evm_db: -30 },
    band: { subbands: 17 },
    carrier: { name: "nr-20mhz", spacing_khz: 30, tdd: "DDDSU", pilot_symbols: 3, contiguous: true },
    hardware: { superposition: false, beam: true },
    channel: { delay_spread_ns: 100, antennas: 4 },
  },
};

/** A starting point sets the radio, and leaves the planner's links as they are. */
export function offerRadios(onChange) {
  for (const button of document.querySelectorAll("[data-radio]")) {
    button.addEventListener("click", () => {
      setControls(radioSettingsOf(STARTING_POINTS[button.dataset.radio]));
      onChange();
    });
  }
}

export function radioInWords({ modem, band, channel, carrier, hardware }) {
  if (!modem) return "For the paper's ideal radio: Shannon's rates, a flat channel and one antenna.";
  const name = modem.steps ? "a modem with your steps" : "a 5G modem";
  if (!band) return `For ${name} that does not split the band, on a flat channel with one antenna.`;
  const drawn = channel?.delay_spread_ns ? `${channel.delay_spread_ns} ns of delay spread` : "a flat channel";
  const [spread, antennas] = [band.subcarriers ? "the recorded channel" : drawn, counted(band.antennas, "antenna")];
  const time = carrier ? `Rates are means over a ${carrier.tdd} frame.` : "The uplink has all the time.";
  const needs = ["a link between the cells", hardware.beam && "a shared phase", hardware.superposition && "superposition"];
  const radio = `${name} with ${counted(band.subbands, "subband")}, ${spread} and ${antennas} at the macro`;
  return `For ${radio}. ${time} It assumes ${new Intl.ListFormat("en").format(needs.filter(Boolean))}.`;
}
