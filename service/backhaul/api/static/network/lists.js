// The sites and the links that the next plan is made from: as they were read, and what the planner has changed since.

import { faultAt } from "../shared/api.js";
import { byId, html, listItems } from "../shared/dom.js";
import { takeDroppedFiles } from "../shared/files.js";
import { counted, moment } from "../shared/format.js";
import { warningsOf } from "../shared/labels.js";
import { EditTable, withEdits } from "./edit-table.js";
import { ListForm } from "./list-form.js";
import { showSiteMap } from "./site-map.js";

// The service's limits on a plan's title and notes.
const MOST_NAME_CHARACTERS = 200;
const MOST_NOTES = 300;
const MOST_NOTE_CHARACTERS = 2000;

const EDITED = ", with edits";

/** Each list has a `title`, which tells it from any other reading, and its `notes`. All this goes into the history. */
const emptyDraft = () => ({ sites: null, linkLists: [], cellEdits: new Map(), linkEdits: new Map() });

let draft = emptyDraft();
let announce = null;

const endInWords = (end) => (typeof end === "string" ? end : `${end.lat}, ${end.lon}`);
const linkName = ({ from, to }) => `${endInWords(from)} to ${endInWords(to)}`;
const cellName = ({ name }) => name;
const allLinks = () => draft.linkLists.flatMap(({ links }) => links);
const clipped = (text, most) => ([...text].length > most ? `${[...text].slice(0, most - 1).join("")}…` : text);

const cellTable = new EditTable(byId("cell-table"), "/cells", cellName, () => announce());
const linkTable = new EditTable(byId("link-table"), "/links", linkName, () => announce());

function asRead({ warnings, warning_spans, ...list }, fileName) {
  const title = `${clipped(fileName, MOST_NAME_CHARACTERS)} as read on ${moment(new Date())}`;
  return { ...list, fileName, title, readAt: Date.now(), notes: warningsOf({ warnings, warning_spans }) };
}

const sitesForm = new ListForm(byId("sites"), "/sites", {
  async onChoice(reading) {
    draft.cellEdits.clear();
    if (await reading) announce({ isNewList: true });
  },
  onPreview: (preview) => byId("site-names").replaceChildren(...(preview?.names ?? []).map((value) => html("option", { value }))),
  onList(list, fileName) {
    draft.sites = list && asRead(list, fileName);
    showAndAnnounce();
  },
});

const linksForm = new ListForm(byId("links"), "/links", {
  onChoice() {},
  onList(list, fileName) {
    draft.linkLists = draft.linkLists.filter((other) => other.fileName !== fileName).concat(list ? asRead(list, fileName) : []);
    showAndAnnounce();
  },
});

function showSites() {
  const { sites, cellEdits } = draft;
  byId("cells").hidden = !sites;
  if (!sites) return;
  const without = sitesForm.hasFile ? "" : " The page no longer has the file. To take any changes from it, choose it again.";
  byId("cells-source").textContent = `${counted(sites.cells.length, "cell")} from ${sites.title}.${without}`;
  byId("cell-warnings").replaceChildren(...listItems(sites.notes));
  const pathLoss = sites.cells.some((cell) => cell.path_loss_db) && { "Path loss, dB": "path_loss_db" };
  cellTable.show("Cell", sites.cells, { "Demand, Mbit/s": "demand_mbps", "Further loss, dB": "loss_db", ...pathLoss }, cellEdits);
  const singles = sites.cells.map(({ name }) => ({ cells: [name] }));
  showSiteMap(byId("list-map"), { ...sites, groups: singles, unserved: [], knownLinks: allLinks() });
}

function showLinks() {
  const { linkLists, linkEdits } = draft;
  byId("links-source").textContent = linkLists.map(({ links, title }) => `${counted(links.length, "link")} from ${title}.`).join(" ");
  byId("link-warnings").replaceChildren(...listItems(linkLists.flatMap(({ notes }) => notes)));
  byId("remove-links").hidden = !linkLists.length && !linksForm.hasFile;
  linkTable.show("Link", allLinks(), { "Path loss, dB": "path_loss_db" }, linkEdits);
}

function showAndAnnounce() {
  showSites();
  showLinks();
  announce();
}

export const currentDraft = () => draft;

/** It differs whenever the lists do, and is short. */
export function listsVersion() {
  const { sites, linkLists, cellEdits, linkEdits } = draft;
  return [[sites, ...linkLists].map((list) => list?.readAt), linksForm.isUnread, [...cellEdits], [...linkEdits]];
}

/** One from the history, or none. The files that the page holds may not be its own. */
export function takeDraft(stored) {
  draft = stored ?? emptyDraft();
  sitesForm.forget(draft.sites?.query);
  linksForm.forget();
  showSites();
  showLinks();
}

export function draftOfPlan({ macro, cells, links, title = "a stored plan", notes = [] }) {
  const query = String(new URLSearchParams({ macro: macro.name ?? `${macro.lat},${macro.lon}` }));
  const linkLists = links ? [{ links, title: "the stored plan", readAt: 0, notes: [] }] : [];
  return { ...emptyDraft(), sites: { macro, cells, title, query, readAt: 0, notes }, linkLists };
}

/** Whether both lists are as their files and options say. If not, the form has said why. */
export async function areListsRead() {
  if (!(await sitesForm.read()) || !(await linksForm.read())) return false;
  if (!draft.sites) sitesForm.showError(faultAt("file", "Choose a site list."));
  return Boolean(draft.sites);
}

/** Their part of the body of POST /plans. */
export function listsBody() {
  const { sites, linkLists, cellEdits, linkEdits } = draft;
  const links = allLinks().map((link) => withEdits(link, linkEdits.get(linkName(link))));
  const isEdited = cellEdits.size + linkEdits.size > 0 && !sites.title.endsWith(EDITED);
  const notes = [sites, ...linkLists].flatMap((list) => list.notes).slice(0, MOST_NOTES);
  return {
    macro: sites.macro,
    cells: sites.cells.map((cell) => withEdits(cell, cellEdits.get(cell.name))),
    ...(links.length && { links, skip_unknown_ends: true }),
    title: clipped(sites.title, MOST_NAME_CHARACTERS + 50) + (isEdited ? EDITED : ""),
    notes: notes.map((note) => clipped(note, MOST_NOTE_CHARACTERS)),
  };
}

export function bringUpRows(error) {
  for (const table of [cellTable, linkTable]) table.bringUp(error.invalidParams?.[0]?.param ?? "");
}

/** `onChange` is told of every change, and whether it is a site list that was just chosen and has been read. */
export function setUpLists(onChange) {
  announce = (change = {}) => onChange(change);
  takeDroppedFiles((file, target) => (target.closest("#link-card") ? linksForm : sitesForm).choose(file));
  byId("remove-links").addEventListener("click", () => {
    linksForm.forget();
    Object.assign(draft, { linkLists: [], linkEdits: new Map() });
    showAndAnnounce();
  });
}
