// A table of a list's rows, some of whose numbers can be edited.

import { grid, html } from "../shared/dom.js";
import { numberOrText } from "../shared/form.js";
import { fixed } from "../shared/format.js";

const MOST_SHOWN = 100;

/** `edits` has what was typed, by a row's name and then by field. An emptied field leaves the row without it. */
export function withEdits(row, typed = {}) {
  const values = Object.entries(typed).map(([field, text]) => [field, text.trim() ? numberOrText(text) : undefined]);
  return { ...row, ...Object.fromEntries(values) };
}

export class EditTable {
  #table = html("div", { class: "scrolls" });
  #count = html("p", { class: "hint" });
  #search = html("input", { type: "search" });
  #searching = html("label", { class: "choice" }, "Find by name ", this.#search);
  #content = { rows: [] };

  /** A field is named by its `pointer` in the request, so that a fault finds it. */
  constructor(container, pointer, nameOf, onEdit) {
    Object.assign(this, { container, pointer, nameOf, onEdit });
    container.append(this.#searching, this.#table, this.#count);
    this.#search.addEventListener("input", () => this.#draw());
  }

  /** `fields` are by heading. `edits` is a Map, which this keeps up to date. */
  show(heading, rows, fields, edits) {
    this.#content = { heading, rows, fields, edits };
    this.#search.value = "";
    this.#draw();
  }

  /** For a fault at `param`, whose row may not be among those that are shown. */
  bringUp(param) {
    const [, list, position] = param.split("/");
    const row = `/${list}` === this.pointer && this.#content.rows[position];
    if (!row || this.#table.querySelector(`[name^="${this.pointer}/${Number(position)}/"]`)) return;
    this.#search.value = this.nameOf(row);
    this.#draw();
  }

  #draw() {
    const { heading, rows, fields } = this.#content;
    const wanted = this.#search.value.trim().toLowerCase();
    const found = [...rows.entries()].filter(([, row]) => this.nameOf(row).toLowerCase().includes(wanted));
    const cellsOf = ([at, row]) => [this.nameOf(row), ...Object.entries(fields).map((field) => this.#input(row, at, field))];
    this.container.hidden = !rows.length;
    this.#searching.hidden = rows.length <= MOST_SHOWN;
    this.#table.replaceChildren(grid([heading, ...Object.keys(fields)], found.slice(0, MOST_SHOWN).map(cellsOf)));
    this.#count.textContent = found.length > MOST_SHOWN ? `These are the first ${MOST_SHOWN} of ${fixed(found.length)}.` : "";
  }

  #input(row, at, [heading, field]) {
    const [name, original, { edits }] = [this.nameOf(row), String(row[field] ?? ""), this.#content];
    const input = html("input", { name: `${this.pointer}/${at}/${field}`, inputmode: "decimal", "aria-label": `${name}: ${heading}` });
    input.value = edits.get(name)?.[field] ?? original;
    input.classList.toggle("edited", input.value !== original);
    input.addEventListener("input", () => {
      const { [field]: before, ...typed } = edits.get(name) ?? {};
      if (input.classList.toggle("edited", input.value !== original)) typed[field] = input.value;
      if (Object.keys(typed).length) edits.set(name, typed);
      else edits.delete(name);
      this.onEdit();
    });
    return input;
  }
}
