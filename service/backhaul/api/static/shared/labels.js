// The service's messages name fields by JSON pointer or query parameter. Here they get the page's labels.

import { byId, isShown, listItems } from "./dom.js";

const UNIT = /_(mbps|mhz|khz|ghz|hz|dbm|dbi|db|deg|ms|ns|m|percent)$/;
const QUOTED_OR_API_WORD = /(?<!\w)'[^']*'|"[^"]*"|“[^”]*”|\b[a-z]+(?:_[a-z]+)+\b/g;

export const isWithin = (pointer, outer) => `${pointer}/`.startsWith(`${outer}/`);
const namedFields = (scope = document) => [...scope.querySelectorAll("main [name]:not([type=hidden])")];
const ownText = (label) => [...label.childNodes].find((node) => node.data?.trim()).data.trim();
const groupOf = (field) => field.closest("fieldset, details, tr, section");
const titleOf = (field) => field.closest("fieldset, details, section").querySelector("legend, summary, h2").textContent;
const inPlainWords = (name) => name.replace(UNIT, "").replaceAll("_", " ");

/** The control that would bring a hidden field into view, if the planner has one. */
function switchFor(field) {
  const control = byId(field.closest("[data-when][hidden]")?.dataset.when);
  if (!control || control.type === "hidden") return undefined;
  return isShown(control) ? control : switchFor(control);
}

/** The visible field under which a fault at `param` belongs: its own, one of its group or row, or its switch. */
export function fieldFor(param, scope) {
  const fields = namedFields(scope);
  const own = fields.find((field) => isShown(field) && isWithin(param, field.name));
  if (own || !param) return own;
  for (const outer of [param, param.replace(/(\/\d+)\/\w+$/, "$1"), param.replace(/\/\d+$/, "")]) {
    const inner = fields.filter(({ name }) => isWithin(name, outer));
    const visible = inner.filter(isShown);
    if (visible.length) return groupOf(visible[0]) === groupOf(visible.at(-1)) ? visible.at(-1) : visible[0];
    if (inner.length) return switchFor(inner[0]);
  }
  return undefined;
}

/** Which of a field's several values `param` points at, as the start of a sentence. */
export function entryOf(field, param) {
  const [position, column] = isWithin(param, field.name) ? param.slice(field.name.length + 1).split("/") : [];
  if (!field.name || !/^\d+$/.test(position)) return "";
  const number = Number(position) + 1;
  return "columns" in field.dataset ? `Step ${number}${column ? `, ${column === "snr_db" ? "SNR" : "bits per symbol"}` : ""}: ` : `Value ${number}: `;
}

/** A field's label, or for a pointer to several fields the title of their group. */
export function labelOf(param, scope) {
  if (param === "/channel/trace_id") return "The trace";
  const fields = [...namedFields(scope), ...namedFields()];
  const field = fields.find((each) => isShown(each) && isWithin(param, each.name)) ?? fields.find(({ name }) => name === param);
  if (field) {
    const label = field.closest("td") ? field.ariaLabel : ownText(field.closest("label") ?? field.parentElement.querySelector("label"));
    return /^Cell( \d)?( to|$)/.test(label) ? `${titleOf(field)}, ${label.toLowerCase()}` : label;
  }
  const inner = fields.find(({ name }) => isWithin(name, param));
  return inner ? titleOf(inner) : inPlainWords(param.split("/").findLast((step) => /\D/.test(step)) ?? "");
}

/** What the planner's file says is in quotation marks, and stays as it is. */
const plainly = (text) => text.replace(QUOTED_OR_API_WORD, (found) => (/^\w/.test(found) ? inPlainWords(found) : found));

function spanText({ text, param, value }) {
  if (!param) return plainly(text);
  if (param.startsWith("/modem/steps/")) return `in line ${Number(param.split("/")[3]) + 1}`;
  const choices = namedFields().find(({ name }) => name === param)?.options ?? [];
  return `“${[...choices].find((choice) => value && choice.value === value)?.textContent ?? labelOf(param)}”`;
}

/** A message with the page's labels for the inputs that it names. It has spans only if it names any. */
export const withLabels = (text, spans) => (spans ?? [{ text }]).map(spanText).join("");

/** The warnings of some replies, each once. */
export function warningsOf(...replies) {
  const labelled = ({ warnings, warning_spans: spans }) => warnings.map((text, at) => withLabels(text, spans?.[at]));
  return [...new Set(replies.flatMap(labelled))];
}

export const warningItems = (...replies) => listItems(warningsOf(...replies));
