// Calls the service, asking for a key whenever it wants one.

import { askForKey, storedKey } from "./key.js";

const JSON_LINES = "application/x-ndjson";

/** The address of one of the service's paths. A proxy may have put them all under a path of its own. */
export const addressOf = (path) => new URL(`../..${path}`, import.meta.url).href;

/** A refusal, with the `invalid_params` and `detail_spans` of its problem document. */
export class Problem extends Error {
  constructor(detail, invalidParams = [], spans = undefined) {
    super(detail);
    this.invalidParams = invalidParams;
    this.spans = spans;
  }
}

const asProblem = ({ detail, invalid_params, detail_spans }) => new Problem(detail, invalid_params, detail_spans);

async function problemOf(response) {
  if (response.status === 401) return new Problem("The service needs a key.");
  const problem = await response.json().catch(() => ({})); // A proxy may answer in HTML.
  return asProblem({ detail: `The service answered ${response.status}.`, ...problem });
}

async function send(path, options = {}) {
  const key = storedKey();
  const headers = { ...options.headers, ...(key && { Authorization: `Bearer ${key}` }) };
  const response = await fetch(addressOf(path), { ...options, headers }).catch(() => {
    throw new Problem("The service cannot be reached.");
  });
  if (response.ok) return response;
  if (response.status === 401 && (await askForKey(key))) return send(path, options);
  throw await problemOf(response);
}

export const getJson = async (path) => (await send(path)).json();

export const getBlob = async (path) => (await send(path)).blob();

export const post = async (path, body, headers) => (await send(path, { method: "POST", body, headers })).json();

export const postJson = (path, body) => post(path, JSON.stringify(body), { "Content-Type": "application/json" });

/** A slow reply comes as JSON lines: the fractions that are done, and last the answer or a problem. */
export async function postWithProgress(path, body, onProgress) {
  const headers = { "Content-Type": "application/json", Accept: `application/json, ${JSON_LINES}` };
  const response = await send(path, { method: "POST", body: JSON.stringify(body), headers });
  if (response.headers.get("Content-Type") !== JSON_LINES) return response.json();
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let [unread, last] = ["", null];
  for (;;) {
    const { value, done } = await reader.read().catch(() => ({ done: true }));
    if (done) break;
    const lines = (unread + value).split("\n");
    unread = lines.pop();
    if (lines.length) last = JSON.parse(lines.at(-1));
    if (last && "progress" in last) onProgress(last.progress);
  }
  if (!last || "progress" in last) throw new Problem("The service's answer was cut short.");
  if ("status" in last) throw asProblem(last);
  return last;
}
