// Turns a form into a request. The service judges the values, so no limit is repeated here.
// A field's name is the JSON pointer that it fills in the body, or else its parameter in the query.

import { byId, isShown, stateOf } from "./dom.js";

const isPointer = (name) => name.startsWith("/");

/** What is not a number goes as text, for the service to refuse at that field. */
const numberOrText = (text) => (text !== "" && Number.isFinite(Number(text)) ? Number(text) : text);

const numbersIn = (text) => (text.match(/[^\s,;]+/g) ?? []).map(numberOrText);

/** An object for each line. A line with too few or too many numbers goes as text in the last column, to be refused. */
function rowsIn(field) {
  const names = field.dataset.columns.split(" ");
  return field.value.trim().split(/\s*\n\s*/).map((line) => {
    const values = numbersIn(line);
    const cells = values.length === names.length ? values : [...values.slice(0, names.length - 1), line];
    return Object.fromEntries(names.map((name, column) => [name, cells[column] ?? ""]));
  });
}

function valueOf(field) {
  if (field.type === "checkbox") return field.checked;
  if (field.type === "number") return numberOrText(field.value);
  if (field.inputMode) return numberOrText(field.value.trim().replace("−", "-"));
  if ("list" in field.dataset) return numbersIn(field.value);
  if ("ranges" in field.dataset) return field.value.split(",").map((range) => numbersIn(range.replace(":", " ")));
  if ("columns" in field.dataset) return rowsIn(field);
  return field.value;
}

const isLeftOut = (field) => field.closest("[data-optional]") && !field.value.trim() && !field.validity.badInput;

function setAt(parent, [step, ...rest], value) {
  if (rest.length === 0) parent[step] = value;
  else setAt((parent[step] ??= /^\d+$/.test(rest[0]) ? [] : {}), rest, value);
}

export function readBody(form) {
  const body = {};
  for (const field of [...form.elements].filter((each) => isPointer(each.name) && isShown(each))) {
    if (!isLeftOut(field)) setAt(body, field.name.split("/").slice(1), valueOf(field));
  }
  return body;
}

/** Without the file, and without what is empty. */
export function readQuery(form) {
  const options = [...new FormData(form)].filter(([name, value]) => !isPointer(name) && !(value instanceof File));
  return String(new URLSearchParams(options.map(([name, text]) => [name, text.trim()]).filter(([, text]) => text)));
}

/** A file that is dropped anywhere on the page becomes the choice of `chooser`. */
export function takeDroppedFiles(chooser, onDrop) {
  for (const type of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dropping", type === "dragover");
      if (type !== "drop") return;
      chooser.files = event.dataTransfer.files;
      onDrop();
    });
  }
}

export function showWhatApplies() {
  for (const group of document.querySelectorAll("[data-when]")) {
    group.hidden = !group.dataset.is.split(" ").includes(stateOf(byId(group.dataset.when)));
  }
}
