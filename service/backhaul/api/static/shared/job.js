// Follows a job of the service: an evaluation or a plan.

import { getJson } from "./api.js";

const POLL_MS = 300;

export const isUnderWay = (job) => ["queued", "running"].includes(job.status);

/** The job as it ended, or null once it is no longer wanted. `onProgress` is given each look at it. */
export async function waitForJob(path, onProgress, isWanted = () => true) {
  for (;;) {
    const job = await getJson(path);
    if (!isWanted()) return null;
    onProgress(job);
    if (!isUnderWay(job)) return job;
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
}
