// Keeps the list of models current. The stream tells of a new close at once; polling finds what
// the stream does not carry, such as progress, failures and new holdings.

import { call, open } from "./api.js";

const [BUSY_MS, IDLE_MS, GAP_MS, PATIENCE_MS] = [1000, 5000, 300, 15_000];

export class Watch {
  #onModels;
  #onProblem;
  #timer;
  #stream = null;
  #polling = false;
  #again = false;

  constructor(onModels, onProblem) {
    [this.#onModels, this.#onProblem] = [onModels, onProblem];
    document.addEventListener("visibilitychange", () => {
      // A browser allows few connections to one host, so a hidden tab gives its own up.
      if (document.hidden) this.follow(null);
      else this.poll();
    });
  }

  /** Ask now. Requests that come meanwhile are answered by one more poll. */
  async poll() {
    this.#again = this.#polling;
    if (this.#polling) return;
    this.#polling = true;
    clearTimeout(this.#timer);
    let pause = IDLE_MS;
    try {
      const { models, scope } = await call("GET", ["models"], {
        signal: AbortSignal.timeout(PATIENCE_MS),
      });
      if (models.some(({ state }) => state === "working" || state === "replaying")) pause = BUSY_MS;
      this.#onModels(models, scope);
    } catch (problem) {
      if (problem.status === undefined) throw problem;
      this.follow(null);
      this.#onProblem(problem);
      pause = problem.status === 401 ? null : 2 * BUSY_MS;
    } finally {
      this.#polling = false;
      if (this.#again) pause = GAP_MS;
      if (pause) this.#timer = setTimeout(() => document.hidden || this.poll(), pause);
    }
  }

  /** Listen to this model's stream, and to no other. One that has ended is opened again. */
  follow(model) {
    if (model && model.name === this.#stream?.name) return;
    this.#stream?.stop.abort();
    this.#stream = null;
    if (!model || document.hidden) return;
    const stream = (this.#stream = { name: model.name, stop: new AbortController() });
    // Polling goes on without the stream, and is what reports an outage.
    this.#listen(model, stream.stop.signal)
      .catch(() => {})
      .then(() => this.#stream === stream && (this.#stream = null));
  }

  async #listen(model, signal) {
    // EventSource cannot send a key.
    const path = ["models", model.name, "stress", "stream"];
    const response = await open("GET", path, { query: { after: model.last_event }, signal });
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let unfinished = "";
    for (let chunk; !(chunk = await reader.read()).done;) {
      const lines = (unfinished + chunk.value).split("\n");
      unfinished = lines.pop();
      if (lines.some((line) => line.startsWith("data:"))) this.poll();
    }
  }
}
