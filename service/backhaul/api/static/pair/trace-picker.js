// Shows a file's first rows, and lets the planner pick the columns to read. The picks fill the form's own options.

import { byId, grid, offer } from "../shared/dom.js";
import { offerAxes } from "./axes-picker.js";

const form = byId("trace");
const { columns: columnsField, link: linkChoice, value: valueChoice, unit, between_db: between } = form.elements;
const roleChoices = [linkChoice, form.elements.subcarrier, form.elements.antenna];
const allPickers = [...form.querySelectorAll("[data-picks-link]")];
const pickers = () => allPickers.slice(between.value.trim() ? 1 : 0);

let preview = null;

const titleOf = ({ name, number }) => name || `Column ${number}`;
const choiceOf = (column) => [column.option, titleOf(column)];
const numericColumns = () => preview.columns.filter(({ numeric }) => numeric);

/** The service reads the columns as a row of a CSV file. */
const quoted = (name) => (/[,"]/.test(name) ? `"${name.replaceAll('"', '""')}"` : name);
const unquoted = (word) => word.trim().replace(/^"(.*)"$/s, (_, name) => name.replaceAll('""', '"'));
const namesIn = (row) => (row.match(/(?:"[^"]*"|[^,])+/g) ?? []).map(unquoted);

/** A coefficient may be in two columns side by side: its real part, then its imaginary part. */
function measurementChoices() {
  const columns = numericColumns();
  const parts = unit.value === "h" ? columns.slice(1).map((imaginary, index) => [columns[index], imaginary]) : [];
  const pairs = parts.map((pair) => [pair.map(({ option }) => option).join(), pair.map(titleOf).join(" and ")]);
  return [...columns.map(choiceOf), ...pairs];
}

function linkIds() {
  const { number } = preview.columns.find(({ option }) => option === linkChoice.value);
  return number === preview.link ? preview.link_values.map((id) => [id, id]) : []; // The next preview has the others.
}

/** What the options now mean, or the service's guess while they are empty. */
function picks() {
  const typed = namesIn(columnsField.value);
  if (typed.length === 2 * pickers().length) return pickers().map((_, link) => typed.slice(2 * link, 2 * link + 2).join());
  if (columnsField.value || linkChoice.value) return typed;
  return (preview.links ?? []).map((number) => preview.columns[number]?.option);
}

function showChoices() {
  if (!preview) return;
  const byRow = Boolean(linkChoice.value);
  byId("trace-value").hidden = !byRow;
  byId("trace-between").hidden = pickers().length < allPickers.length;
  offer(valueChoice, "Choose…", byRow ? measurementChoices() : []);
  const [choices, picked] = [byRow ? linkIds() : measurementChoices(), picks()];
  pickers().forEach((picker, link) => offer(picker, "Choose…", choices, picked[link] ?? ""));
}

/** Takes the reply of POST /traces/preview, or null while there is none. What has been picked stays. */
export function offerColumns(filePreview) {
  offerAxes(filePreview?.array);
  preview = filePreview?.array ? null : filePreview;
  byId("trace-rows").hidden = byId("trace-picker").hidden = !preview;
  if (!preview) return;
  byId("trace-rows").replaceChildren(grid(preview.columns.map(titleOf), preview.rows));
  for (const role of roleChoices) {
    const guessed = preview.columns[preview[role.name]]?.option ?? "";
    offer(role, "No column", preview.columns.map(choiceOf), role.options.length ? role.value : guessed);
  }
  showChoices();
}

/** Before any preview: those of the options in `query`, and no others. */
export function setPicks(query) {
  offerColumns(null);
  for (const select of [...roleChoices, valueChoice]) {
    const value = query.get(select.name);
    if (value) offer(select, "", [[value, value]], value);
    else select.replaceChildren();
  }
}

/** These listeners run before the form's own, which reads the file again. */
export function setUpPicker() {
  for (const picker of allPickers) {
    picker.addEventListener("change", () => {
      const picked = pickers().map(({ value }) => value);
      columnsField.value = picked.every(Boolean) ? (linkChoice.value ? picked.map(quoted) : picked).join() : "";
    });
  }
  linkChoice.addEventListener("change", () => (columnsField.value = ""));
  for (const field of [linkChoice, columnsField, unit, between]) field.addEventListener("change", showChoices);
}
