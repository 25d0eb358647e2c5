// Turns a form into a request. The service judges the values, unless it cannot tell that one is wrong.
// A field's name is the JSON pointer that it fills in the body, or else its parameter in the query.

import { Problem } from "./api.js";
import { byId, isShown, stateOf } from "./dom.js";

const isPointer = (name) => name.startsWith("/");

/** What is not a number goes as text, for the service to refuse at that field. */
export function numberOrText(typed) {
  const text = typed.trim().replace("−", "-");
  return text !== "" && Number.isFinite(Number(text)) ? Number(text) : text;
}

const LIKE_THOUSANDS = /^-?[1-9]\d{0,2}(,\d{3})+$/;
const LIKE_A_FRACTION = /^-?\d+,\d+$/;

/** Between semicolons, a comma is a decimal mark. A word that can be read in two ways stays as it is. */
function numbersIn(text) {
  const words = text.split(/,*[\s;]+,*|,$/).filter(Boolean);
  return words.flatMap((word) => {
    if (LIKE_THOUSANDS.test(word)) return word;
    if (LIKE_A_FRACTION.test(word)) return text.includes(";") ? Number(word.replace(",", ".")) : word;
    return word.split(",").filter(Boolean).map(numberOrText);
  });
}

/** An object for each line. A line with too few or too many numbers goes as text in the last column, to be refused. */
function rowsIn(field) {
  const names = field.dataset.columns.split(" ");
  return field.value.trim().split(/\s*\n\s*/).map((line) => {
    const values = numbersIn(line.replace(/^([^\s,;]+),([^\s,;]+)$/, "$1 $2")); // A row's only comma parts its two.
    const cells = values.length === names.length ? values : [...values.slice(0, names.length - 1), line];
    return Object.fromEntries(names.map((name, column) => [name, cells[column] ?? ""]));
  });
}

function valueOf(field) {
  if (field.type === "checkbox") return field.checked;
  if (field.type === "number") return numberOrText(field.value);
  if ("list" in field.dataset) return numbersIn(field.value);
  if ("ranges" in field.dataset) return field.value.split(",").map((range) => numbersIn(range.replace(":", " ")));
  if ("columns" in field.dataset) return rowsIn(field);
  return field.value;
}

const isLeftOut = (field) => "optional" in field.dataset && !field.value.trim() && !field.validity.badInput;

function setAt(parent, [step, ...rest], value) {
  if (rest.length === 0) parent[step] = value;
  else setAt((parent[step] ??= /^\d+$/.test(rest[0]) ? [] : {}), rest, value);
}

const fieldsInUse = (form) => [...form.elements].filter((each) => isPointer(each.name) && isShown(each) && !isLeftOut(each));

export function readBody(form) {
  const body = {};
  for (const field of fieldsInUse(form)) setAt(body, field.name.split("/").slice(1), valueOf(field));
  return body;
}

function doubtAbout(value, { least }) {
  if (/\d,\d/.test(value)) return `“${value}” can be read in several ways. Write a decimal point, no thousands, and a space after each comma.`;
  return value < Number(least) ? `Must be at least ${least}.` : null;
}

/** Throws the faults of its lists. `data-least` is for a value that the service would take, only to fail on it later. */
export function checkLists(form) {
  const lists = fieldsInUse(form).filter(({ dataset }) => "list" in dataset);
  const faults = lists.flatMap((field) =>
    valueOf(field).map((value, at) => ({ param: `${field.name}/${at}`, reason: doubtAbout(value, field.dataset) })),
  );
  if (faults.some(({ reason }) => reason)) throw new Problem("", faults.filter(({ reason }) => reason));
}

/** Without the file, and without what is empty. */
export function readQuery(form) {
  const options = [...new FormData(form)].filter(([name, value]) => !isPointer(name) && !(value instanceof File));
  return String(new URLSearchParams(options.map(([name, text]) => [name, text.trim()]).filter(([, text]) => text)));
}

export function showWhatApplies() {
  const isOnCarrier = byId("modem").value === "table" && byId("with-band").checked && byId("with-carrier").checked;
  byId("timing").value = isOnCarrier ? "carrier" : "radio";
  for (const group of document.querySelectorAll("[data-when]")) {
    group.hidden = !group.dataset.is.split(" ").includes(stateOf(byId(group.dataset.when)));
  }
}
