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

export function errorDisplay(form, alert) {
  function clear() {
    clearFaults(form);
    alert.replaceChildren();
  }

  function show(error, retry) {
    clear();
    for (const { param, reason, reason_spans: spans } of error.invalidParams ?? []) {
      const field = fieldAt(param);
      if (field?.form === form) showFault(field, entryOf(field, param) + withLabels(reason, spans));
      else alert.append(html("p", {}, `${labelOf(param)}: ${withLabels(reason, spans)}`));
    }
    if (!error.invalidParams?.length) {
      const button = html("button", { type: "button" }, "Try again");
      button.addEventListener("click", retry);
      alert.append(html("p", {}, withLabels(error.message, error.spans)), button);
    }
  }

  return { clear, show };
}
