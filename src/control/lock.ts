import { EventEmitter } from "node:events";

export interface LockHolder {
  /** The session, or whatever else asks. Only its identity counts. */
  owner: object;
  client: string;
  user: string;
}

export type LockEnd = "exit" | "break" | "timeout" | "disconnect" | "trip";

/** Reserves a card for one client. Neither taking it nor losing it moves a pin. */
export class Lock extends EventEmitter<{ taken: [LockHolder]; ended: [LockHolder, LockEnd] }> {
  #timeoutMs: number;
  #held: { holder: LockHolder; timer: NodeJS.Timeout; renewedMs: number } | undefined;

  constructor(timeoutMs: number) {
    super();
    this.#timeoutMs = timeoutMs;
  }

  get timeoutMs(): number {
    return this.#timeoutMs;
  }

  /** A new time counts from now, so that a shorter one does not take the lock from its holder at once. */
  set timeoutMs(timeoutMs: number) {
    if (timeoutMs === this.#timeoutMs) return;
    this.#timeoutMs = timeoutMs;
    if (this.#held !== undefined) this.#holdFor(this.#held.holder);
  }

  #holdFor(holder: LockHolder): void {
    clearTimeout(this.#held?.timer);
    const timer = setTimeout(() => this.end("timeout"), this.timeoutMs).unref();
    this.#held = { holder, timer, renewedMs: performance.now() };
  }

  get holder(): LockHolder | undefined {
    return this.#held?.holder;
  }

  get remainingMs(): number {
    return this.#held === undefined ? 0 : Math.max(0, this.#held.renewedMs + this.timeoutMs - performance.now());
  }

  /** Gives false if it is held already, by anyone. */
  take(holder: LockHolder): boolean {
    if (this.#held !== undefined) return false;
    this.#holdFor(holder);
    this.emit("taken", holder);
    return true;
  }

  /** Whether `owner` may act on the card. For the holder, this is activity that renews the lock. */
  admits(owner: object | undefined): boolean {
    if (this.#held === undefined) return true;
    if (this.#held.holder.owner !== owner) return false;
    this.#held.timer.refresh();
    this.#held.renewedMs = performance.now();
    return true;
  }

  /** Gives false if it was not held. */
  end(why: LockEnd): boolean {
    const held = this.#held;
    if (held === undefined) return false;
    clearTimeout(held.timer);
    this.#held = undefined;
    this.emit("ended", held.holder, why);
    return true;
  }
}
