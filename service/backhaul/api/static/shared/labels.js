// The service's messages name fields by JSON pointer or query parameter. Here they get the page's labels.

import { isShown, listItems } from "./dom.js";

const isWithin = (pointer, outer) => `${pointer}/`.startsWith(`${outer}/`);
const namedFields = () => [...document.querySelectorAll("main [name]:not([type=hidden])")];
const ownText = (label) => [...label.childNodes].find((node) => node.data?.trim()).data.trim();

/** The visible field that holds `param`, which may point at one entry of a list. */
export const fieldAt = (param) => namedFields().find((field) => isShown(field) && isWithin(param, field.name));

/** Which of a field's several values `param` points at, as the start of a sentence. */
export function entryOf(field, param) {
  const [position, column] = param.slice(field.name.length + 1).split("/");
  if (!/^\d+$/.test(position) || field.inputMode) return ""; // A field for one number may fill several places.
  const number = Number(position) + 1;
  return column ? `Step ${number}, ${column === "snr_db" ? "SNR" : "bits per symbol"}: ` : `Value ${number}: `;
}

/** A field's label, or for a pointer to several fields the title of their group. */
export function labelOf(param) {
  if (param === "/channel/trace_id") return "The trace";
  const group = (field) => field.closest("fieldset, details, section").querySelector("legend, summary, h2").textContent;
  const field = fieldAt(param) ?? namedFields().find(({ name }) => name === param);
  if (field) {
    const label = ownText(field.closest("label") ?? field.parentElement.querySelector("label"));
    return /^Cell( \d)?( to|$)/.test(label) ? `${group(field)}, ${label.toLowerCase()}` : label;
  }
  const inner = namedFields().find(({ name }) => isWithin(name, param));
  return inner ? group(inner) : param;
}

function spanText({ text, param, value }) {
  if (!param) return text;
  if (!value) return `“${labelOf(param)}”`;
  const choices = namedFields().find(({ name }) => name === param)?.options ?? [];
  const chosen = [...choices].find((choice) => choice.value === value);
  return chosen ? `“${chosen.textContent}”` : text;
}

/** A message with the page's labels for the inputs that it names. It has spans only if it names any. */
export const withLabels = (text, spans) => spans?.map(spanText).join("") ?? text;

/** The warnings of some replies, each once. */
export function warningItems(...replies) {
  const labelled = ({ warnings, warning_spans: spans }) => warnings.map((text, at) => withLabels(text, spans?.[at]));
  return listItems([...new Set(replies.flatMap(labelled))]);
}
