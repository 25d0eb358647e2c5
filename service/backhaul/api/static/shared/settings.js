// A view's settings: the states of its controls, by the keys that they have in the page's address.

import { isShown, stateOf } from "./dom.js";

/** A field goes by its pointer with dots, which need no escaping, and any other control by its id. */
const keyOf = (control) => (control.name ? control.name.replace(/^\//, "").replaceAll("/", ".") : control.id);

export class Settings {
  #defaults;

  /** Make it while the controls still hold their defaults. */
  constructor(controls) {
    this.#defaults = new Map([...controls].map((control) => [control, stateOf(control)]));
  }

  changedControls = () => [...this.#defaults.keys()].filter((control) => stateOf(control) !== this.#defaults.get(control));

  /** For the address: the `leading` pairs of a key and a value, then what is shown and is not at its default. */
  query(leading = []) {
    const changed = this.changedControls().filter(isShown).map((control) => [keyOf(control), stateOf(control)]);
    const text = String(new URLSearchParams([...leading, ...changed]));
    return text && `?${text}`;
  }

  /** `states` are by key. A control that has none there gets the state that `otherwise` gives it: its default. */
  fill(states, otherwise = (control) => this.#defaults.get(control)) {
    for (const [control, initial] of this.#defaults) {
      const state = states.get(keyOf(control)) ?? otherwise(control);
      if (control.type === "checkbox") control.checked = state === "true";
      else control.value = state;
      if (control.selectedIndex === -1) control.value = initial;
    }
  }

  /** `states` are for some of the controls. The others stay as they are. */
  change = (states) => this.fill(states, stateOf);

  /** The keys of those `states` that the controls do not have. */
  notTaken(states) {
    const taken = new Map([...this.#defaults.keys()].map((control) => [keyOf(control), stateOf(control)]));
    return [...states].filter(([key, state]) => taken.get(key) !== state).map(([key]) => key);
  }
}
