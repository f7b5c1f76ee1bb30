import { ask } from "./api.ts";
import { model } from "./model.ts";

const PAUSE_MS = 300;
const STALE_MS = 3000;

/** Reads a route again and again, for as long as a view asks for its answer. */
export class Poll<Answer> {
  #last: { path: string; answer: Answer; askedMs: number } | undefined;
  #isWaiting = false;

  /** The latest answer. Undefined until one has come, and when it is too old to pass for live. */
  latest(path: string): Answer | undefined {
    if (model.isLive && !this.#isWaiting) void this.#read(path);
    const last = this.#last;
    return last?.path === path && Math.abs(Date.now() - last.askedMs) < STALE_MS ? last.answer : undefined;
  }

  async #read(path: string): Promise<void> {
    this.#isWaiting = true;
    const askedMs = Date.now();
    const answer = await ask<Answer>(path).catch(() => undefined);
    this.#last = answer === undefined ? undefined : { path, answer, askedMs };
    setTimeout(() => (this.#isWaiting = false), PAUSE_MS);
  }
}

export const ofCard = (route: string, card: string): string => `api/${route}?card=${encodeURIComponent(card)}`;
