// Starts and follows a job of the service: a sweep, a shadow run or a plan. Only a Cancel button ever cancels one.

import { getJson, postJson, Problem } from "./api.js";

const POLL_MS = 300;
const RETRY_MS = 1000;

let unanswered = null; // The last submission, until the service has answered it.

export const isUnderWay = (job) => ["queued", "running"].includes(job.status);

export const failureOf = (job) => new Problem(job.error ?? "It was cancelled.", [], job.error_spans);

const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** The job's id. If the reply is lost, the same body once more finds the same job. */
export async function submitJob(route, body) {
  const json = JSON.stringify([route, body]);
  if (unanswered?.json !== json) unanswered = { json, key: crypto.getRandomValues(new Uint32Array(4)).join("-") };
  const { id } = await postJson(route, body, undefined, { "Idempotency-Key": unanswered.key });
  unanswered = null;
  return id;
}

/**
 * Follows the job to its end, through any outage, and gives what `fetchResult` makes of it. `onProgress` is given each
 * look at it, and `onWaiting` a sentence while there is none. The `signal` ends the wait, and leaves the job alone.
 */
export async function followJob(path, { signal, onProgress, onWaiting, fetchResult }) {
  for (;;) {
    signal?.throwIfAborted();
    try {
      const job = await getJson(path, signal);
      onProgress(job);
      if (!isUnderWay(job)) return await fetchResult(job);
      await pause(POLL_MS);
    } catch (error) {
      if (signal?.aborted || !error.mayPass) throw error;
      onWaiting(`${error.message} Trying again…`);
      await pause(RETRY_MS);
    }
  }
}
