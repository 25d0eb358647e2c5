// Keeps one request in flight however fast the inputs change. One that is no longer wanted is dropped.

const QUIET_MS = 80;

export class Latest {
  #wanted = null;

  constructor({ onAnswer, onError }) {
    Object.assign(this, { onAnswer, onError });
  }

  /** Run `task` once the inputs rest. It is given the signal for its requests. */
  async request(task) {
    this.drop();
    const { signal } = (this.#wanted = new AbortController());
    await new Promise((resolve) => setTimeout(resolve, QUIET_MS));
    try {
      const answer = signal.aborted || (await task(signal));
      if (!signal.aborted) this.onAnswer(answer);
    } catch (error) {
      if (!signal.aborted) this.onError(error);
    }
  }

  drop() {
    this.#wanted?.abort();
  }
}
