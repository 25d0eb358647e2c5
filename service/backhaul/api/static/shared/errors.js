// Shows each fault under the field that it points to, and anything else in an alert.

import { html } from "./dom.js";
import { entryOf, fieldFor, isWithin, labelOf, withLabels } from "./labels.js";

let faultCount = 0;

/** Gives the function that takes it away. */
export function showFault(field, reason) {
  const note = html("p", { id: `fault-${++faultCount}`, class: "fault", role: "alert" }, reason);
  (field.closest("label") ?? field).after(note);
  field.setAttribute("aria-invalid", "true");
  field.setAttribute("aria-describedby", note.id);
  field.closest("details")?.setAttribute("open", "");
  return () => {
    note.remove();
    for (const name of ["aria-invalid", "aria-describedby"]) field.removeAttribute(name);
  };
}

function bringIntoView(field) {
  document.getElementById(field.getAttribute("aria-describedby")).scrollIntoView({ block: "nearest" });
  field.scrollIntoView({ block: "nearest" });
}

/** For the fields within `scope`. A fault goes as soon as its field is edited. */
export function errorDisplay(scope, alert) {
  let shown = [];
  scope.addEventListener("input", ({ target }) => {
    const isEdited = ({ field, param }) => target === field || isWithin(target.name ?? "", param);
    for (const { remove } of shown.filter(isEdited)) remove();
    shown = shown.filter((fault) => !isEdited(fault));
  });

  function clear() {
    for (const { remove } of shown.splice(0)) remove();
    alert.replaceChildren();
  }

  /** Gives the first fault in a sentence. `mayScroll` is asked about the element that shows it. */
  function show(error, retry, mayScroll = () => true) {
    clear();
    const faults = (error.invalidParams ?? []).map(({ param, reason, reason_spans: spans }) => {
      return { param, field: fieldFor(param, scope), text: withLabels(reason, spans) };
    });
    const inFull = ({ param, text }) => (param ? `${labelOf(param, scope)}: ${text}` : text);
    for (const field of new Set(faults.map((fault) => fault.field).filter(Boolean))) {
      const own = faults.filter((fault) => fault.field === field);
      const texts = new Set(own.map(({ param, text }) => entryOf(field, param) + text));
      shown.push({ field, param: own[0].param, remove: showFault(field, [...texts].join(" ")) });
    }
    const others = faults.length ? faults.filter(({ field }) => !field).map(inFull) : [withLabels(error.message, error.spans)];
    alert.append(...others.map((text) => html("p", {}, text)));
    if (retry && !faults.length) {
      alert.appendChild(html("button", { type: "button" }, "Try again")).addEventListener("click", () => retry());
    }
    if (shown.length && mayScroll(shown[0].field)) bringIntoView(shown[0].field);
    else if (!shown.length && mayScroll(alert)) alert.scrollIntoView({ block: "nearest" });
    return faults.length ? inFull(faults[0]) : others[0];
  }

  return { clear, show };
}
