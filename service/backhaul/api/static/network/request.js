// What the Network view's form asks of POST /plans, where that is more than its fields say.

import { readBody } from "../shared/form.js";

/** The body, less the sites. One field serves for both cells of a pair, and any of a band's asks for a band. */
export function equipment(form) {
  const { radio = {}, propagation = {}, fading, band = {}, hardware, ...body } = readBody(form);
  const placeholder = (station) => Number(form.elements[`/propagation/antenna_gain_dbi/${station}`].placeholder);
  const antenna = (station) => propagation.antenna_gain_dbi?.[station] ?? placeholder(station);
  const isLimited = !(hardware.beam && hardware.superposition);
  const isUneven = body.delay_spread_ns || (body.antennas ?? 1) !== 1;
  const hasBand = "subbands" in band || band.overhead || isUneven || body.carrier || isLimited;
  return {
    ...body,
    radio: { ...radio, tx_power_dbm: "tx_power_dbm" in radio ? [radio.tx_power_dbm, radio.tx_power_dbm] : undefined },
    propagation: { ...propagation, antenna_gain_dbi: [0, 0, 2].map(antenna) },
    fading: fading && { model: "rician", ...fading },
    band: hasBand ? band : undefined,
    hardware: isLimited ? hardware : undefined,
  };
}
