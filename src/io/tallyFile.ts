import { z } from "zod";
import type { Tally } from "../engine/figures.ts";
import { StoredFile } from "../storedFile.ts";
import type { Card } from "./card.ts";
import type { Line } from "./layout.ts";

const VERSION = 1;

/** With the time that a write takes, a crash costs under a second. */
const SAVE_MS = 500;

const count = z
  .int()
  .min(0)
  .max(2 ** 32 - 1);
const schema = z.object({
  lines: z.record(
    z.string(),
    z.object({
      counts: z.tuple([count, count]),
      latches: z.tuple([z.boolean(), z.boolean()]),
      onMs: z.number().min(0).max(9e12),
    }),
  ),
});

type Content = z.output<typeof schema>;

/** Keeps a card's counts, latches and on-times across restarts. It is written only while they change. */
export class TallyFile {
  readonly #card: Card;
  readonly #file: StoredFile<Content>;
  readonly #loaded: Content["lines"];
  #timer: NodeJS.Timeout | undefined;

  constructor(
    card: Card,
    path: string,
    restore: (line: Line, tally: Tally) => void,
    report: (trouble: string) => void,
  ) {
    this.#card = card;
    this.#file = new StoredFile(path, VERSION, report);
    this.#loaded = this.#file.load(schema)?.lines ?? {};
    for (const line of card.layout.lines) {
      const tally = this.#loaded[line.name];
      if (tally !== undefined) restore(line, tally);
    }
  }

  readonly #content = (): Content => {
    // Lines that a smaller model lacks are kept for the day when the larger one is back.
    const lines = { ...this.#loaded };
    for (const line of this.#card.layout.lines) {
      const { counts, latches, onMs } = this.#card.figuresOf(line);
      if (line.name in lines || onMs > 0 || latches.includes(true) || counts.some((edges) => edges > 0)) {
        lines[line.name] = { counts, latches, onMs };
      }
    }
    return { lines };
  };

  start(): void {
    this.#timer = setInterval(() => this.#file.save(this.#content), SAVE_MS).unref();
  }

  /** While the engine still has the figures. */
  close(): void {
    if (this.#timer === undefined) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
    this.#file.close(this.#content());
  }
}
