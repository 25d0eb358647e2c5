// Calls the service, asking for a key whenever it wants one.

import { askForKey, storedKey } from "./key.js";

/** A refusal, with the `invalid_params` and `detail_spans` of its problem document. */
export class Problem extends Error {
  constructor(detail, invalidParams = [], spans = undefined) {
    super(detail);
    this.invalidParams = invalidParams;
    this.spans = spans;
  }
}

async function problemOf(response) {
  if (response.status === 401) return new Problem("The service needs a key.");
  const problem = await response.json().catch(() => ({})); // A proxy may answer in HTML.
  const detail = problem.detail ?? `The service answered ${response.status}.`;
  return new Problem(detail, problem.invalid_params, problem.detail_spans);
}

async function send(path, options = {}) {
  const key = storedKey();
  const headers = { ...options.headers, ...(key && { Authorization: `Bearer ${key}` }) };
  const response = await fetch(path, { ...options, headers }).catch(() => {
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
