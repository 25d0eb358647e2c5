// Uploads a trace file, again whenever its options change, and says how it was read.

import { faultAt, getJson, post } from "../shared/api.js";
import { byId, facts, headingRow, html, tableRow } from "../shared/dom.js";
import { errorDisplay } from "../shared/errors.js";
import { bytesOf, showFileName, takeChosenFiles, takeDroppedFiles } from "../shared/files.js";
import { readQuery } from "../shared/form.js";
import { fixed } from "../shared/format.js";
import { warningItems } from "../shared/labels.js";
import { Latest } from "../shared/latest-request.js";
import { offerColumns, setPicks, setUpPicker } from "./trace-picker.js";

const LINKS = ["Cell to cell", "Cell 1 to macro", "Cell 2 to macro"];

const form = byId("trace");
const chooser = form.elements.file;
const summary = byId("trace-summary");
const errors = errorDisplay(form, byId("trace-alert"));

let announce = null;
let file = null; // A reload loses it, though the service still has the trace.
let fileName = null; // Of the file that the options are for.
let previewed = null; // The file and the link's column whose first rows are shown.
let isStored = false;
const filesByTrace = new Map();

const storageName = (id) => `backhaul-trace-${id}`;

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

/** All but the unit, which a planner's files tend to share, and which the summary's means show up. */
function setOptions(query) {
  for (const field of form.querySelectorAll("input:not([type=file])")) field.value = query.get(field.name) ?? "";
  setPicks(query);
  previewed = null;
}

/** The upload that follows says what is wrong with a file that has no preview. */
async function showPreview(bytes, signal) {
  const { link } = form.elements;
  if (previewed?.file === file && previewed.link === link.value) return;
  const query = new URLSearchParams(link.value ? { link: link.value } : {});
  const preview = await post(`/traces/preview?${query}`, bytes, signal).catch(() => null);
  signal.throwIfAborted();
  offerColumns(preview);
  previewed = preview && { file, link: link.value };
}

async function upload(signal) {
  const bytes = await bytesOf(file, chooser);
  await showPreview(bytes, signal);
  const query = readQuery(form);
  const trace = await post(`/traces?${query}`, bytes, signal);
  filesByTrace.set(trace.id, file);
  sessionStorage.setItem(storageName(trace.id), JSON.stringify({ fileName, query }));
  return { ...trace, path: `/traces?${query}`, fileName };
}

function read() {
  errors.clear();
  if (file) {
    announce(null);
    summary.replaceChildren(html("p", { class: "working" }, `Reading ${file.name}…`));
    traces.request(upload);
  } else if (isStored) {
    const reason = "again, to read it with these options. Until then, the figures are for the trace as it was read.";
    errors.show(faultAt("file", `Choose ${fileName ? `“${fileName}”` : "the file"} ${reason}`));
  }
}

/** One file's offsets, columns and missing value would give another a wrong figure. */
function choose(chosen) {
  if (fileName && chosen.name !== fileName) setOptions(new URLSearchParams());
  [file, fileName] = [chosen, chosen.name];
  showFileName(chooser, fileName);
  read();
}

/** For a trace that the page's address names. The service has it, though its file may be on another machine. */
export function openStoredTrace(id) {
  const known = JSON.parse(sessionStorage.getItem(storageName(id)));
  [file, fileName, isStored] = [filesByTrace.get(id), known?.fileName, true];
  setOptions(new URLSearchParams(known?.query));
  showFileName(chooser, fileName);
  errors.clear();
  summary.replaceChildren();
  traces.request((signal) => getJson(`/traces/${encodeURIComponent(id)}`, signal));
}

/** `onChange` gets the trace that was read, or null while there is none. */
export function setUpTrace({ onDrop, onChange }) {
  announce = onChange;
  setUpPicker();
  form.addEventListener("change", read);
  form.addEventListener("submit", read);
  takeChosenFiles(chooser, choose);
  takeDroppedFiles((dropped) => {
    onDrop();
    choose(dropped);
  });
}
