// Uploads a trace file, again whenever its options change, and says how it was read.

import { getJson, post } from "../shared/api.js";
import { byId, facts, headingRow, html, tableRow } from "../shared/dom.js";
import { errorDisplay } from "../shared/errors.js";
import { readQuery, takeDroppedFiles } from "../shared/form.js";
import { fixed } from "../shared/format.js";
import { Latest } from "./latest-request.js";
import { offerColumns, setUpPicker } from "./trace-picker.js";
import { warningItems } from "../shared/labels.js";

const LINKS = ["Cell to cell", "Cell 1 to macro", "Cell 2 to macro"];

const form = byId("trace");
const chooser = form.elements.file;
const summary = byId("trace-summary");
const errors = errorDisplay(form, byId("trace-alert"));

let announce = null;
let previewed = null; // The file whose first rows are shown.

const FINDINGS = { "K, dB": "k_db", "Delay spread, ns": "delay_spread_ns", "Coherence time, ms": "coherence_ms" };

function describe(trace) {
  const found = Object.entries(FINDINGS).filter(([, field]) => trace[field]?.some((figure) => figure !== null));
  const links = LINKS.map((link, index) => {
    const figures = found.map(([, field]) => (trace[field][index] === null ? "–" : fixed(trace[field][index], 1)));
    return tableRow(link, trace.columns[index], fixed(trace.mean_db[index], 1), ...figures);
  });
  const counts = { "Rows kept": fixed(trace.rows), "Rows dropped": fixed(trace.rows_dropped) };
  if (trace.subcarriers > 1) counts.Subcarriers = fixed(trace.subcarriers);
  if (trace.antennas > 1) Object.assign(counts, { Antennas: fixed(trace.antennas), "The cells' correlation": fixed(trace.correlation, 2) });
  const headings = ["Link", "Column", "Mean, dB", ...found.map(([heading]) => heading)];
  return [
    html("dl", { class: "facts" }, ...facts(counts)),
    html("div", { class: "scrolls", tabindex: 0 }, html("table", { class: "grid" }, headingRow(headings), ...links)),
    html("ul", { class: "warnings", "aria-label": "Warnings about the trace" }, ...warningItems(trace)),
  ];
}

const traces = new Latest({
  onAnswer(trace) {
    form.elements.unit.value = trace.unit;
    summary.replaceChildren(...describe(trace));
    announce(trace);
  },
  onError(error) {
    summary.replaceChildren();
    errors.show(error, read);
  },
});

function forgetPreview() {
  previewed = null;
  offerColumns(null);
}

/** The upload that follows says what is wrong with a file that has no preview. */
async function previewOnce(file) {
  if (previewed === file) return;
  const preview = await post("/traces/preview", await file.arrayBuffer()).catch(() => null);
  if (chooser.files[0] !== file) return;
  offerColumns(preview);
  if (preview) previewed = file;
}

function read() {
  const [file] = chooser.files;
  errors.clear();
  announce(null);
  summary.replaceChildren(file ? html("p", { class: "working" }, `Reading ${file.name}…`) : "");
  if (file !== previewed) forgetPreview();
  if (!file) return traces.drop();
  traces.request(async () => {
    await previewOnce(file);
    const path = `/traces?${readQuery(form)}`;
    return { ...(await post(path, await file.arrayBuffer())), path, fileName: file.name };
  });
}

/** For a trace that the page's address names. The service has it, though its file may be on another machine. */
export function openStoredTrace(id) {
  form.reset();
  errors.clear();
  summary.replaceChildren();
  forgetPreview();
  traces.request(() => getJson(`/traces/${encodeURIComponent(id)}`));
}

/** `onChange` gets the trace that was read, or null while there is none. */
export function setUpTrace({ onDrop, onChange }) {
  announce = onChange;
  setUpPicker();
  form.addEventListener("change", read);
  form.addEventListener("submit", read);
  takeDroppedFiles(chooser, () => {
    onDrop();
    read();
  });
}
