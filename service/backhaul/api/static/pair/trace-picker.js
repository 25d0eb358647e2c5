// Shows a file's first rows, and lets the planner pick the columns to read. The picks fill the form's own options.

import { byId, grid, html } from "../shared/dom.js";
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

/** `choices` are pairs of a value and its text. `wanted` is chosen if it is among them. */
function offer(select, emptyText, choices, wanted = select.value) {
  select.replaceChildren(...[["", emptyText], ...choices].map(([value, text]) => html("option", { value }, text)));
  select.value = choices.some(([value]) => value === wanted) ? wanted : "";
}

/** A coefficient may be in two columns side by side: its real part, then its imaginary part. */
function measurementChoices() {
  const columns = numericColumns();
  const parts = unit.value === "h" ? columns.slice(1).map((imaginary, index) => [columns[index], imaginary]) : [];
  const pairs = parts.map((pair) => [pair.map(({ option }) => option).join(), pair.map(titleOf).join(" and ")]);
  return [...columns.map(choiceOf), ...pairs];
}

function linkIds() {
  const { number } = preview.columns.find(({ option }) => option === linkChoice.value);
  const ids = number === preview.link ? preview.link_values : preview.rows.map((row) => row[number]);
  return [...new Set(ids)].filter(Boolean).map((id) => [id, id]);
}

/** What the options now mean, or the service's guess while they are empty. */
function picks() {
  const typed = columnsField.value.split(",").map((word) => word.trim());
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

/** Takes the reply of POST /traces/preview, or null while there is none. */
export function offerColumns(filePreview) {
  offerAxes(filePreview?.array);
  preview = filePreview?.array ? null : filePreview;
  byId("trace-rows").hidden = byId("trace-picker").hidden = !preview;
  if (!preview) {
    for (const select of [...roleChoices, valueChoice]) select.replaceChildren();
    return;
  }
  byId("trace-rows").replaceChildren(grid(preview.columns.map(titleOf), preview.rows));
  for (const role of roleChoices) {
    offer(role, "No column", preview.columns.map(choiceOf), preview.columns[preview[role.name]]?.option ?? "");
  }
  showChoices();
}

/** These listeners run before the form's own, which reads the file again. */
export function setUpPicker() {
  for (const picker of allPickers) {
    picker.addEventListener("change", () => {
      const picked = pickers().map(({ value }) => value);
      columnsField.value = picked.every(Boolean) ? picked.join() : "";
    });
  }
  linkChoice.addEventListener("change", () => (columnsField.value = ""));
  for (const field of [linkChoice, columnsField, unit, between]) field.addEventListener("change", showChoices);
}
