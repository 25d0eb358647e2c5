// Builds elements. Strings become text nodes, so nothing from a user or the service is ever parsed as HTML.

export const byId = (id) => document.getElementById(id);

export const isShown = (element) => !element.closest("[hidden]");

export const stateOf = (control) => (control.type === "checkbox" ? String(control.checked) : control.value);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

export const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const listItems = (texts) => texts.map((text) => html("li", {}, text));

/** The children of a <dl>, from an object of terms and values. */
export const facts = (values) =>
  Object.entries(values).flatMap(([term, value]) => [html("dt", {}, term), html("dd", {}, value)]);

export function tableRow(heading, ...cells) {
  return html("tr", {}, html("th", { scope: "row" }, heading), ...cells.map((cell) => html("td", {}, cell)));
}

export const headingRow = (headings) => html("tr", {}, ...headings.map((text) => html("th", { scope: "col" }, text)));

/** A table of text, with a row of headings. */
export function grid(headings, rows) {
  const row = (cells) => html("tr", {}, ...cells.map((cell) => html("td", {}, cell)));
  return html("table", { class: "grid" }, headingRow(headings), ...rows.map(row));
}

/** Greys a result that is no longer for what the form says, and shows its note. */
export function markOutdated(result, isOutdated) {
  result.classList.toggle("outdated", isOutdated);
  result.querySelector(".outdated-note").hidden = !isOutdated;
}

/** `choices` are pairs of a value and its text. `wanted` is chosen if it is among them. */
export function offer(select, emptyText, choices, wanted = select.value) {
  select.replaceChildren(...[["", emptyText], ...choices].map(([value, text]) => html("option", { value }, text)));
  select.value = choices.some(([value]) => value === wanted) ? wanted : "";
}
