/** Finds when an alarm chatters, which ISA-18.2 defines as changing again and again within a short time. */
import type { ChatterSettings } from "../io/settings.ts";

/** All its times are the scan's own, which never step. */
export class ChatterDetector {
  #settings: ChatterSettings | false;
  /** The times of the last changes that were allowed, the oldest first. */
  readonly #recentNs: number[] = [];
  #steadySinceNs: number | undefined;

  constructor(settings: ChatterSettings | false) {
    this.#settings = settings;
  }

  /** The changes so far still count, as many as the new settings allow. */
  reconfigure(settings: ChatterSettings | false): void {
    this.#settings = settings;
    this.#recentNs.splice(0, this.#recentNs.length - (settings === false ? 0 : settings.changes));
  }

  /** Notes a change of an alarm that does not chatter, and gives whether it is one too many. */
  isTooMany(ns: number): boolean {
    if (this.#settings === false) return false;
    const { changes, withinNs } = this.#settings;
    if (this.#recentNs.push(ns) <= changes || ns - (this.#recentNs.shift() ?? ns) > withinNs) return false;
    this.reset();
    return true;
  }

  /** The source has changed, or can be seen again, so its steady time begins anew. */
  restartSteadyTime(ns: number): void {
    this.#steadySinceNs = ns;
  }

  /** How long ago the chatter ended, or a negative number. After a restart, the steady time begins at the first call. */
  sinceEndNs(ns: number): number {
    this.#steadySinceNs ??= ns;
    return this.#settings === false ? 0 : ns - this.#steadySinceNs - this.#settings.steadyNs;
  }

  reset(): void {
    this.#recentNs.length = 0;
  }
}
