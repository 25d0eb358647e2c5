// Reads a list of sites or of links, again whenever its options change, and shows how it is read.

import { faultAt, post, Problem } from "../shared/api.js";
import { grid, offer } from "../shared/dom.js";
import { errorDisplay } from "../shared/errors.js";
import { bytesOf, showFileName, takeChosenFiles } from "../shared/files.js";
import { readQuery } from "../shared/form.js";

const titleOf = ({ name }, number) => name || `Column ${number + 1}`;

function areEqual(...buffers) {
  const [one, other] = buffers.map((buffer) => new Uint8Array(buffer));
  return one.length === other.length && one.every((byte, at) => byte === other[at]);
}

export class ListForm {
  #errors;
  #file = null;
  #last = null; // The query, and any bytes, of the list as it stands.
  #reading = null;

  /** `onList` gets the reply of `route` with its file's name and its query, or null for a list while there is none. */
  constructor(form, route, { onChoice, onPreview, onList }) {
    Object.assign(this, { form, route, onChoice, onPreview, onList });
    this.#errors = errorDisplay(form, form.querySelector(".alert"));
    form.addEventListener("change", () => this.read());
    form.addEventListener("submit", () => this.read());
    takeChosenFiles(form.elements.file, (file) => this.choose(file));
  }

  get hasFile() {
    return Boolean(this.#file);
  }

  get isUnread() {
    return this.hasFile && !this.#last;
  }

  /** One file's columns, sheet and encoding mean nothing for another. */
  choose(file) {
    if (this.#file && this.#file.name !== file.name) {
      this.#showPreview(null);
      for (const field of this.form.querySelectorAll("details input, [name=antenna_gains]")) field.value = "";
    }
    [this.#file, this.#last] = [file, null];
    showFileName(this.form.elements.file, file.name);
    this.onChoice(this.read());
  }

  /** Lets go of the file. If a list stands without it, `query` has the options that it was read with. */
  forget(query) {
    this.#reading?.abort();
    this.#errors.clear();
    this.#showPreview(null);
    showFileName(this.form.elements.file);
    if (query !== undefined) {
      const options = new URLSearchParams(query);
      for (const field of this.form.querySelectorAll("input:not([type=file])")) field.value = options.get(field.name) ?? "";
    }
    [this.#file, this.#last] = [null, query === undefined ? null : { query: readQuery(this.form) }];
  }

  showError = (error) => this.#errors.show(error, () => this.read());

  /** Whether the list is then as the file and the options say. If not, the form says why. */
  async read() {
    this.#reading?.abort();
    const { signal } = (this.#reading = new AbortController());
    this.#errors.clear();
    try {
      if (this.#file) await this.#readFile(signal);
      else if (this.#last && this.#last.query !== readQuery(this.form)) {
        throw faultAt("file", "Choose the file again, to read it with these options.");
      }
      return !signal.aborted;
    } catch (error) {
      if (!signal.aborted) this.showError(error);
      return false;
    }
  }

  async #readFile(signal) {
    const [{ name }, bytes] = [this.#file, await bytesOf(this.#file, this.form.elements.file)];
    signal.throwIfAborted();
    if (this.#last?.query === readQuery(this.form) && areEqual(bytes, this.#last.bytes)) return;
    this.#last = null;
    this.onList(null, name);
    const preview = await post(`${this.route}/preview?${readQuery(this.form)}`, bytes, signal);
    this.#showPreview(preview);
    const questions = preview.missing.map((param) => ({ param, reason: this.form.elements[param].dataset.ask }));
    if (questions.length) throw new Problem("", questions);
    const query = readQuery(this.form);
    const list = await post(`${this.route}?${query}`, bytes, signal);
    this.#last = { query, bytes };
    this.onList({ ...list, query }, name);
  }

  /** A picker that is left alone shows what the service has found by itself. */
  #showPreview(preview) {
    const [rows, pickers] = [".top-rows", ".pickers"].map((selector) => this.form.querySelector(selector));
    const columns = preview?.columns ?? [];
    rows.hidden = pickers.hidden = !columns.length;
    rows.replaceChildren(grid(columns.map(titleOf), preview?.rows ?? []));
    for (const picker of pickers.querySelectorAll("select")) {
      const number = picker.value ? undefined : preview?.read_as[picker.name];
      const found = number === undefined ? (picker.value ? "Automatic" : "None") : `Found: ${titleOf(columns[number], number)}`;
      offer(picker, found, columns.map((column, at) => [column.option, titleOf(column, at)]));
    }
    this.onPreview?.(preview);
  }
}
