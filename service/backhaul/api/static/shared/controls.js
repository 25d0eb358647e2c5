// The controls that would be repeated if they were written out in the page: fading models and sliders.

import { byId, html } from "./dom.js";

const LOG_SLIDER_STEPS = 100;
const ALIGN = "align-slider";

function addFadingModel(place) {
  const { fading: pointer, label } = place.dataset;
  place.append(byId("fading").content.cloneNode(true));
  for (const field of place.querySelectorAll("[name]")) field.name = pointer + field.name;
  const model = place.querySelector("select");
  model.id = model.name;
  model.before(label);
  for (const parameter of place.querySelectorAll("[data-is]")) parameter.dataset.when = model.id;
}

const linearScale = (min, max) => ({ range: { min, max }, toValue: Number, toPosition: Number });

const logScale = (min, max) => ({
  range: { min: 0, max: LOG_SLIDER_STEPS },
  toValue: (position) => Number((min * (max / min) ** (position / LOG_SLIDER_STEPS)).toPrecision(3)),
  toPosition: (value) => (LOG_SLIDER_STEPS * Math.log(value / min)) / Math.log(max / min),
});

/** The slider covers the usual range. The field holds the value, and takes any. */
function addSlider(field) {
  const { slider: linearEnds, logSlider: logEnds } = field.dataset;
  const scale = (logEnds ? logScale : linearScale)(...(logEnds ?? linearEnds).split(" ").map(Number));
  const label = field.closest("label");
  const [name, unit] = [label.firstChild, label.lastChild].map((text) => text.textContent.trim());
  const slider = html("input", { type: "range", "aria-label": name, ...scale.range });

  const announce = () => slider.setAttribute("aria-valuetext", `${field.value} ${unit}`);
  function followField() {
    const position = scale.toPosition(field.valueAsNumber);
    if (Number.isFinite(position)) slider.value = position;
    announce();
  }
  field.addEventListener("input", followField);
  field.addEventListener(ALIGN, followField);
  slider.addEventListener("input", () => {
    field.value = scale.toValue(slider.valueAsNumber);
    announce();
  });
  followField();
  label.after(slider);
}

/** For when a script has set the fields, which fires no event of its own. */
export function alignSliders(form) {
  for (const field of form.elements) field.dispatchEvent(new Event(ALIGN));
}

export function addControls(form) {
  form.querySelectorAll("[data-fading]").forEach(addFadingModel);
  form.querySelectorAll("[data-slider], [data-log-slider]").forEach(addSlider);
  // Without this, a browser and a screen reader take every fraction for a mistake.
  for (const field of form.querySelectorAll("[type=number]")) field.step = "any";
}
