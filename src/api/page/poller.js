// Keeps one part of the page fresh. Each part asks by itself, so a slow one holds up no other.

import { byId, setText } from "./views.js";

export const OFTEN_MS = 2000;
export const SELDOM_MS = 6000;
// An answer that took long, such as a million blocks in order, is asked for that much less often.
const REST_PER_WAIT = 4;
const LONGEST_REST_MS = 60000;

const running = new Set();

export function showFault(text) {
  setText(byId("fault"), text);
  byId("fault").hidden = !text;
}

function showFaults() {
  const error = [...running].find((poller) => poller.error)?.error;
  showFault(error ? `Out of date: ${error.message}. Trying again.` : "");
}

export class Poller {
  error = null;
  #turn = 0;  // of the latest request, whose answer alone is shown
  #timer = null;

  // `load` asks, and `show` is given its answer. `parts` are dimmed while that fails, or else `fail`
  // may deal with the error and return true.
  constructor({ parts, load, show, fail = () => false, everyMs = OFTEN_MS, paced = true }) {
    Object.assign(this, { parts: parts.map(byId), load, show, fail, everyMs, paced });
    running.add(this);
    this.refresh();
  }

  refresh(delayMs = 0) {
    const turn = ++this.#turn;
    clearTimeout(this.#timer);
    if (!document.hidden) this.#timer = setTimeout(() => this.#run(turn), delayMs);
  }

  async #run(turn) {
    const began = performance.now();
    const [outcome] = await Promise.allSettled([this.load()]);
    if (turn !== this.#turn) return;
    const error = outcome.reason;
    const took = this.paced && !error ? performance.now() - began : 0;
    this.refresh(Math.min(Math.max(this.everyMs, took * REST_PER_WAIT, error?.retryMs ?? 0), LONGEST_REST_MS));

    const recovered = this.error && !error;
    this.error = error && !this.fail(error) ? error : null;
    for (const part of this.parts) part.classList.toggle("stale", Boolean(this.error));
    showFaults();
    if (!error) this.show(outcome.value);
    if (!recovered) return;
    for (const other of running) {
      if (other.error && !other.error.retryMs) other.refresh();
    }
  }
}

export function refreshAll() {
  for (const poller of running) poller.refresh();
}

document.addEventListener("visibilitychange", refreshAll);
