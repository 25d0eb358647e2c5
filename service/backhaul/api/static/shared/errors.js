// Shows each fault at the field that it points to, and anything else in an alert.

import { html } from "./dom.js";
import { entryOf, fieldAt, labelOf, withLabels } from "./labels.js";

let faultCount = 0;

export function showFault(field, reason) {
  const note = html("p", { id: `fault-${++faultCount}`, class: "fault", role: "alert" }, reason);
  (field.closest("label") ?? field).after(note);
  field.setAttribute("aria-invalid", "true");
  field.setAttribute("aria-describedby", `${field.getAttribute("aria-describedby") ?? ""} ${note.id}`.trim());
  field.closest("details")?.setAttribute("open", "");
}

export function clearFaults(container) {
  for (const note of container.querySelectorAll(".fault")) note.remove();
  for (const field of container.querySelectorAll("[aria-invalid]")) {
    field.removeAttribute("aria-invalid");
    field.removeAttribute("aria-describedby");
  }
}

const byLabels = ({ param, reason, reason_spans: spans }) => `${labelOf(param)}: ${withLabels(reason, spans)}`;

/** `inWords` gives the alert's text for a fault that has no field in `form`. */
export function errorDisplay(form, alert, inWords = byLabels) {
  function clear() {
    clearFaults(form);
    alert.replaceChildren();
  }

  function show(error, retry) {
    clear();
    for (const fault of error.invalidParams ?? []) {
      const field = fieldAt(fault.param);
      if (field?.form === form) showFault(field, entryOf(field, fault.param) + withLabels(fault.reason, fault.reason_spans));
      else alert.append(html("p", {}, inWords(fault)));
    }
    if (error.invalidParams?.length) return;
    alert.append(html("p", {}, withLabels(error.message, error.spans)));
    if (retry) alert.appendChild(html("button", { type: "button" }, "Try again")).addEventListener("click", retry);
  }

  return { clear, show };
}
