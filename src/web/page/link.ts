/** Keeps the model up to date, and marks it stale when it is not. */
import type { PlantDescription, Update } from "../protocol.ts";
import { ask, NeedsLogin, updates } from "./api.ts";
import { messageOf } from "./dom.ts";
import { model, type Plant } from "./model.ts";

/** Updates come ten times a second. A pulled cable closes nothing, so silence is the only sign of it. */
const STALE_MS = 2000;
/** A stream that has given nothing fresh for this long is replaced. */
const GIVE_UP_MS = 8000;
const RETRY_MS = 1000;
/** The two clocks may drift apart by this much from one update to the next. */
const DRIFT_MS = 0.1;

export interface LinkListener {
  /** The ids of the lines whose edges are wanted. */
  lanesOf(plant: Plant): string[];
  onUpdate(update: Update, isFirst: boolean): void;
  onChange(): void;
  onLoggedOut(): void;
}

export class Link {
  readonly #listener: LinkListener;
  #connection: AbortController | undefined;
  /** By the browser's clock: when the stream was opened, and when its newest update was made. */
  #openedMs = 0;
  #freshMs = 0;

  constructor(listener: LinkListener) {
    this.#listener = listener;
    setInterval(() => this.#checkAge(), 250);
    // A tab that wakes up must not show its old values as live, even for a moment.
    document.addEventListener("visibilitychange", () => this.#checkAge());
  }

  /** Ends the present stream, and starts one for what is now chosen. */
  connect(): void {
    this.#connection?.abort();
    const own = (this.#connection = new AbortController());
    this.#openedMs = Date.now();
    this.#follow(own.signal).then(
      () => this.#retry(own, "the server closed the connection"),
      (error: unknown) => {
        if (error instanceof NeedsLogin) this.#logOut(own, error.message);
        else this.#retry(own, error instanceof TypeError ? "the connection broke" : messageOf(error));
      },
    );
  }

  async #follow(signal: AbortSignal): Promise<void> {
    const describe = async (): Promise<void> => {
      const description = await ask<PlantDescription>("api/plant");
      signal.throwIfAborted();
      model.describe(description);
    };
    await describe();
    let isFirst = true;
    let leastLagMs = Infinity;
    for await (const update of updates(model.plant ? this.#listener.lanesOf(model.plant) : [], signal)) {
      signal.throwIfAborted();
      if (update.revision !== model.plant?.revision) await describe();
      // An update that was held up on its way is as old as the time at which it was made.
      leastLagMs = Math.min(leastLagMs + DRIFT_MS, Date.now() - update.nowUs / 1000);
      this.#freshMs = update.nowUs / 1000 + leastLagMs;
      model.take(update, isFirst);
      this.#listener.onUpdate(update, isFirst);
      isFirst = false;
      this.#setProblem(
        update.isStalled ? "the scan has stopped" : this.#isOld() ? "the connection is slow" : undefined,
      );
    }
  }

  #isOld(): boolean {
    return Math.abs(Date.now() - this.#freshMs) > STALE_MS;
  }

  #checkAge(): void {
    const own = this.#connection;
    if (own === undefined) return;
    if (model.isLive && this.#isOld()) this.#setProblem("the server is silent");
    const waitedMs = Math.min(...[this.#freshMs, this.#openedMs].map((ms) => Math.abs(Date.now() - ms)));
    if (waitedMs > GIVE_UP_MS) this.#retry(own, "the server is silent");
  }

  #setProblem(problem: string | undefined): void {
    model.problem = problem;
    this.#listener.onChange();
  }

  #retry(own: AbortController, problem: string): void {
    if (own.signal.aborted) return;
    own.abort();
    this.#setProblem(problem);
    setTimeout(() => this.#connection === own && this.connect(), RETRY_MS);
  }

  #logOut(own: AbortController, reason: string): void {
    if (own.signal.aborted) return;
    own.abort();
    model.forget();
    this.#setProblem(reason);
    this.#listener.onLoggedOut();
  }
}
