// A radio in words.

import { counted } from "../shared/format.js";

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
