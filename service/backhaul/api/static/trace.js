// Uploads a trace file, again whenever its options change, and says how it was read.

import { post } from "./api.js";
import { byId, facts, html, listItems, tableRow } from "./dom.js";
import { errorDisplay } from "./errors.js";
import { fixed } from "./format.js";
import { Latest } from "./latest.js";

const LINKS = ["Cell to cell", "Cell 1 to macro", "Cell 2 to macro"];

const form = byId("trace");
const chooser = form.elements.file;
const summary = byId("trace-summary");
const errors = errorDisplay(form, byId("trace-alert"));

function uploadPath() {
  const options = [...new FormData(form)].filter(([name, value]) => name !== chooser.name && value.trim());
  return `/traces?${new URLSearchParams(options)}`;
}

function describe(trace) {
  const headings = ["Link", "Column", "Mean, dB"].map((heading) => html("th", { scope: "col" }, heading));
  const links = LINKS.map((link, index) => tableRow(link, trace.columns[index], fixed(trace.mean_db[index], 1)));
  const counts = { "Rows kept": fixed(trace.rows), "Rows dropped": fixed(trace.rows_dropped) };
  return [
    html("dl", { class: "facts" }, ...facts(counts)),
    html("table", { class: "grid" }, html("tr", {}, ...headings), ...links),
    html("ul", { class: "warnings", "aria-label": "Warnings about the trace" }, ...listItems(trace.warnings)),
  ];
}

function onFileDropped(take) {
  const carriesFiles = (event) => event.dataTransfer.types.includes("Files");
  for (const type of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(type, (event) => {
      if (!carriesFiles(event)) return;
      event.preventDefault();
      document.body.classList.toggle("dropping", type === "dragover");
      if (type === "drop") take(event.dataTransfer.files);
    });
  }
}

/** `onChange` gets the trace that was read, or null while there is none. */
export function setUpTrace({ onDrop, onChange }) {
  const uploads = new Latest({
    onAnswer(trace) {
      summary.replaceChildren(...describe(trace));
      onChange(trace);
    },
    onError(error) {
      summary.replaceChildren();
      errors.show(error, read);
    },
  });

  function read() {
    const [file] = chooser.files;
    errors.clear();
    onChange(null);
    summary.replaceChildren(file ? html("p", { class: "working" }, `Reading ${file.name}…`) : "");
    if (!file) return uploads.drop();
    const path = uploadPath();
    uploads.request(async () => ({ ...(await post(path, await file.arrayBuffer())), path, fileName: file.name }));
  }

  form.addEventListener("change", read);
  form.addEventListener("submit", read);
  onFileDropped((files) => {
    chooser.files = files;
    onDrop();
    read();
  });
}
