// Lets the planner say which of an array's axes is which. The picks fill the form's own option.

import { byId, html } from "../shared/dom.js";
import { fixed } from "../shared/format.js";

const AXES = { time: "Time", subcarrier: "Subcarrier", link: "Link", antenna: "Antenna", part: "Real and imaginary part" };

const axesField = byId("trace").elements.axes;

function pickerFor(length, position, guessed) {
  const choices = Object.entries({ "": "Choose…", ...AXES }).map(([value, text]) => html("option", { value }, text));
  const picker = html("select", {}, ...choices);
  picker.value = guessed ?? "";
  picker.addEventListener("change", takePicks);
  return html("label", { class: "choice" }, `Axis ${position + 1}, of ${fixed(length)} `, picker);
}

function takePicks() {
  const picked = [...byId("axis-pickers").querySelectorAll("select")].map(({ value }) => value);
  axesField.value = picked.every(Boolean) ? picked.join() : "";
}

/** Takes the preview's `array`, if it has one. */
export function offerAxes(array) {
  const picked = axesField.value ? axesField.value.split(",") : null;
  byId("trace-axes").hidden = !array;
  const pickers = array?.shape.flatMap((length, at) => (length > 1 ? pickerFor(length, at, picked?.shift() ?? array.axes[at]) : []));
  byId("axis-pickers").replaceChildren(...(pickers ?? []));
}
