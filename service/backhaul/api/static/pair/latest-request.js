// Keeps one request in flight however fast the inputs change, and reports only on the latest.

const QUIET_MS = 80;

export class Latest {
  #wanted = null;
  #timer = null;
  #busy = false;

  constructor({ onAnswer, onError }) {
    Object.assign(this, { onAnswer, onError });
  }

  /** Run `task` once the inputs rest. It is given a function that says whether its answer is still wanted. */
  request(task) {
    this.drop();
    this.#timer = setTimeout(() => {
      this.#wanted = task;
      if (!this.#busy) this.#run();
    }, QUIET_MS);
  }

  /** A request under way is left to finish: aborting it would cost the service a warm helper process. */
  drop() {
    clearTimeout(this.#timer);
    this.#wanted = null;
  }

  async #run() {
    this.#busy = true;
    while (this.#wanted) {
      const task = this.#wanted;
      const isWanted = () => this.#wanted === task;
      try {
        const answer = await task(isWanted);
        if (isWanted()) this.onAnswer(answer);
      } catch (error) {
        if (isWanted()) this.onError(error);
      }
      if (isWanted()) this.#wanted = null;
    }
    this.#busy = false;
  }
}
