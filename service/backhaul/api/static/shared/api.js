// Calls the service, asking for a key whenever it wants one.

import { askForKey, storedKey } from "./key.js";

const JSON_LINES = "application/x-ndjson";

/** The address of one of the service's paths. A proxy may have put them all under a path of its own. */
export const addressOf = (path) => new URL(`../..${path}`, import.meta.url).href;

/** A refusal, with the `invalid_params` and `detail_spans` of its problem document. */
export class Problem extends Error {
  /** Whether the same request may well succeed in a moment. */
  mayPass = false;

  constructor(detail, invalidParams = [], spans = undefined) {
    super(detail);
    this.invalidParams = invalidParams;
    this.spans = spans;
  }
}

export const faultAt = (param, reason) => new Problem("", [{ param, reason }]);

function asProblem({ status, detail, invalid_params, detail_spans }) {
  return Object.assign(new Problem(detail, invalid_params, detail_spans), { status, mayPass: status === 429 || status > 501 });
}

function cutOff() {
  throw Object.assign(new Problem("The service cannot be reached."), { mayPass: true });
}

async function problemOf(response) {
  if (response.status === 401) return new Problem("The service needs a key.");
  const problem = await response.json().catch(() => ({})); // A proxy may answer in HTML.
  return asProblem({ status: response.status, detail: `The service answered ${response.status}.`, ...problem });
}

/** `options` are those of fetch. Once its `signal` has aborted a request, the error is of no interest. */
async function send(path, options = {}) {
  const key = storedKey();
  const headers = { ...options.headers, ...(key && { Authorization: `Bearer ${key}` }) };
  const response = await fetch(addressOf(path), { ...options, headers }).catch(cutOff);
  if (response.ok) return response;
  if (response.status === 401 && (await askForKey(key))) return send(path, options);
  throw await problemOf(response);
}

export const getJson = async (path, signal) => (await send(path, { signal })).json().catch(cutOff);

export const getBlob = async (path, signal) => (await send(path, { signal })).blob().catch(cutOff);

export const post = async (path, body, signal, headers) =>
  (await send(path, { method: "POST", body, signal, headers })).json().catch(cutOff);

export const postJson = (path, body, signal, headers) =>
  post(path, JSON.stringify(body), signal, { "Content-Type": "application/json", ...headers });

/** A slow reply comes as JSON lines: the fractions that are done, and last the answer or a problem. */
export async function postWithProgress(path, body, signal, onProgress) {
  const headers = { "Content-Type": "application/json", Accept: `application/json, ${JSON_LINES}` };
  const response = await send(path, { method: "POST", body: JSON.stringify(body), signal, headers });
  if (response.headers.get("Content-Type") !== JSON_LINES) return response.json().catch(cutOff);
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
