// The service's messages name fields by JSON pointer or query parameter. Here they get the page's labels.

import { listItems } from "./dom.js";

const PHRASES = { "the offset in dB": "“Offsets, dB”", "own evm_db": "own EVM" };
const NAMES = new RegExp(
  [
    String.raw`(?<!\w)'[^']*'`, // The user's own text, which stays as it is.
    String.raw`(?<!\S)((?:/[a-z0-9_]+)+)`,
    String.raw`(?<=set |with |, |, and )(columns|missing|unit|link|value)(?= to |, give)`,
    String.raw`(?<=unit to |gain or |gain_db or |SNRs as )(gain_db|snr_db|gain|h)\b`,
    ...Object.keys(PHRASES),
  ].join("|"),
  "g",
);

const isWithin = (pointer, outer) => `${pointer}/`.startsWith(`${outer}/`);
const namedFields = () => [...document.querySelectorAll("main [name]:not([type=hidden])")];
const isShown = (field) => !field.closest("[hidden]");
const ownText = (label) => [...label.childNodes].find((node) => node.data?.trim()).data.trim();

/** The visible field that holds `param`, which may point at one entry of a list. */
export const fieldAt = (param) => namedFields().find((field) => isShown(field) && isWithin(param, field.name));

/** Which of a field's several values `param` points at, as the start of a sentence. */
export function entryOf(field, param) {
  const [position, column] = param.slice(field.name.length + 1).split("/");
  if (!/^\d+$/.test(position)) return "";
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

export const reworded = (message) =>
  message.replace(NAMES, (match, pointer, option, unit) => {
    if (unit) return `“${document.querySelector(`[name=unit] [value=${unit}]`).textContent}”`;
    return pointer || option ? `“${labelOf(pointer ?? option)}”` : (PHRASES[match] ?? match);
  });

export const warningItems = (warnings) => listItems([...new Set(warnings)].map(reworded));
