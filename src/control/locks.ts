/** The lock of each card, and the log of how each ended. */
import type { Log } from "../common/log.ts";
import type { Card } from "../io/card.ts";
import { Lock, type LockEnd } from "./lock.ts";

const LOCK_ENDS: Record<Exclude<LockEnd, "exit">, string> = {
  break: "lost the lock to an engineer",
  timeout: "lost the lock by doing nothing",
  disconnect: "lost the lock with its session",
  trip: "lost the lock at a trip",
};

export class Locks {
  readonly #locks = new Map<Card, Lock>();

  constructor(cards: readonly Card[], log?: Log) {
    for (const card of cards) {
      const lock = new Lock(card.settings.lockTimeoutMs);
      this.#locks.set(card, lock);
      // The holder may be dead, and its successor must be able to reset the trip.
      card.prependListener("trip", ({ kind }) => kind !== "none" && lock.end("trip"));
      card.prependListener("settings", () => (lock.timeoutMs = card.settings.lockTimeoutMs));
      lock.on("ended", ({ client, user }, why) => {
        if (why === "exit") return;
        const who = `${JSON.stringify(user)} on ${JSON.stringify(client.slice(0, 200))}`;
        log?.info(`${card.name}: ${who} ${LOCK_ENDS[why]}`, { card: card.name });
      });
    }
  }

  of(card: Card): Lock {
    const lock = this.#locks.get(card);
    if (lock === undefined) throw new Error(`${card.name} is not a card of this server`);
    return lock;
  }
}
