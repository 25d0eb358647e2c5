// Reads the Network view's form, and keeps it in the page's address.

import { byId, keyOf } from "../shared/dom.js";

export const form = byId("network");

const controls = [...form.elements].filter(({ name, type }) => name && type !== "file");
const defaults = new Map(controls.map((control) => [control, control.value]));

const text = (name) => form.elements[name].value.trim();

/** Undefined if the field is empty. What is no number goes as it is, for the service to refuse. */
function number(name) {
  const typed = text(name).replace("−", "-");
  if (typed === "") return undefined;
  return Number.isFinite(Number(typed)) ? Number(typed) : typed;
}

/** The query of POST /sites. Its parameters are the controls whose names are no pointers. */
export function siteOptions() {
  const given = controls.filter(({ name }) => !name.startsWith("/") && text(name));
  return String(new URLSearchParams(given.map(({ name }) => [name, text(name)])));
}

/** The body of POST /plans, less the sites. */
export function equipment() {
  const [power, k_db, table] = [number("/radio/tx_power_dbm"), number("/fading/k_db"), text("/modem/table")];
  const antenna = (name) => number(name) ?? Number(form.elements[name].placeholder);
  const band = { subbands: number("/band/subbands"), overhead: number("/band/overhead") };
  const [delay_spread_ns, antennas] = [number("/delay_spread_ns"), number("/antennas")];
  const hasBand = band.subbands !== undefined || band.overhead || delay_spread_ns || (antennas ?? 1) !== 1;
  return {
    sharing: text("/sharing"),
    radio: {
      tx_power_dbm: power === undefined ? undefined : [power, power],
      bandwidth_mhz: number("/radio/bandwidth_mhz"),
      noise_figure_db: number("/radio/noise_figure_db"),
    },
    propagation: {
      carrier_ghz: number("/propagation/carrier_ghz"),
      path_loss_exponent: number("/propagation/path_loss_exponent"),
      antenna_gain_dbi: [0, 0, 2].map((station) => antenna(`/propagation/antenna_gain_dbi/${station}`)),
    },
    fading: k_db === undefined ? undefined : { model: "rician", k_db },
    modem: table ? { table } : undefined,
    band: hasBand ? band : undefined,
    delay_spread_ns,
    antennas,
  };
}

/** The address names the plan, if there is one. The sites are too long for it, and go in the history's state. */
export function remember(planId, sites) {
  const changed = controls.filter((control) => control.value !== defaults.get(control));
  const query = String(new URLSearchParams([...(planId ? [["plan", planId]] : []), ...changed.map((each) => [keyOf(each), each.value])]));
  history.replaceState(sites, "", location.pathname + (query && `?${query}`));
}

/** Fills the form, and gives what was remembered with it. */
export function recall() {
  const parameters = new URLSearchParams(location.search);
  for (const control of controls) {
    control.value = parameters.get(keyOf(control)) ?? defaults.get(control);
    if (control.selectedIndex === -1) control.value = defaults.get(control);
    if (control.value !== defaults.get(control)) control.closest("details")?.setAttribute("open", "");
  }
  return { planId: parameters.get("plan"), sites: history.state };
}
