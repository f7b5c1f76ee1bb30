/** Keeps what a client does in a loop from flooding a log. What is held back is counted, and reported once a minute. */
const REPORT_MS = 60_000;
const MAX_ORIGINS = 64;
/** Stands for every origin, or every key of one origin, past its limit. */
const OTHERS = "";

interface Tally<Item> {
  passed: number;
  held: number;
  last: Item;
}

export class Repeats<Item> {
  readonly #origins = new Map<string, Map<string, Tally<Item>>>();
  readonly #maxKeys: number;
  readonly #report: (last: Item, count: number) => void;

  /** `maxKeys` is how many different things one origin may do before the rest are counted together. */
  constructor(maxKeys: number, report: (last: Item, count: number) => void) {
    this.#maxKeys = maxKeys;
    this.#report = report;
    setInterval(() => this.flush(), REPORT_MS).unref();
  }

  /** True for the first `burst` items of one origin and key. It starts anew after a minute in which none was held. */
  admits(origin: string, key: string, burst: number, item: Item): boolean {
    if (!this.#origins.has(origin) && this.#origins.size >= MAX_ORIGINS) origin = OTHERS;
    const tallies = this.#origins.get(origin) ?? new Map<string, Tally<Item>>();
    this.#origins.set(origin, tallies);
    if (!tallies.has(key) && tallies.size >= this.#maxKeys) [key, burst] = [OTHERS, 0];
    const tally = tallies.get(key) ?? { passed: 0, held: 0, last: item };
    tallies.set(key, tally);
    tally.last = item;
    const admitted = tally.passed < burst;
    tally[admitted ? "passed" : "held"]++;
    return admitted;
  }

  flush(): void {
    for (const [origin, tallies] of this.#origins) {
      for (const [key, tally] of tallies) {
        if (tally.held === 0) tallies.delete(key);
        else this.#report(tally.last, tally.held);
        tally.held = 0;
      }
      if (tallies.size === 0) this.#origins.delete(origin);
    }
  }
}
