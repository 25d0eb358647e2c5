// Turns a form into a request body. The service judges the values, so no limit is repeated here.

export const activeFields = (form) => [...form.elements].filter((field) => field.name && !field.closest("[hidden]"));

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
  if ("list" in field.dataset) return numbersIn(field.value);
  if ("columns" in field.dataset) return rowsIn(field);
  return field.value;
}

const isLeftOut = (field) => "optional" in field.dataset && field.value === "" && !field.validity.badInput;

function setAt(parent, [step, ...rest], value) {
  if (rest.length === 0) parent[step] = value;
  else setAt((parent[step] ??= /^\d+$/.test(rest[0]) ? [] : {}), rest, value);
}

/** The document in which each field's name is the JSON pointer to its value. */
export function readBody(form) {
  const body = {};
  for (const field of activeFields(form)) {
    if (!isLeftOut(field)) setAt(body, field.name.split("/").slice(1), valueOf(field));
  }
  return body;
}

export function showWhatApplies() {
  for (const group of document.querySelectorAll("[data-when]")) {
    const control = document.getElementById(group.dataset.when);
    const value = control.type === "checkbox" ? String(control.checked) : control.value;
    group.hidden = !group.dataset.is.split(" ").includes(value);
  }
}
