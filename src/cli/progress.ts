const WIDTH = 30;
/** Work that ends sooner shows no bar. */
const QUIET_MS = 500;
const REDRAW_MS = 100;

/** A bar on a terminal's standard error. Anywhere else it prints nothing. */
export class Progress {
  readonly #stream: Pick<NodeJS.WriteStream, "isTTY" | "write">;
  readonly #nowMs: () => number;
  #dueMs: number;
  #isShown = false;

  constructor(stream: Pick<NodeJS.WriteStream, "isTTY" | "write"> = process.stderr, nowMs = () => performance.now()) {
    this.#stream = stream;
    this.#nowMs = nowMs;
    this.#dueMs = nowMs() + QUIET_MS;
  }

  /** `done` is 0 to 1. */
  show(done: number, note: string): void {
    if (!this.#stream.isTTY || this.#nowMs() < this.#dueMs) return;
    this.#dueMs = this.#nowMs() + REDRAW_MS;
    this.#isShown = true;
    const share = Math.min(1, Math.max(0, done));
    const bar = "#".repeat(Math.floor(share * WIDTH)).padEnd(WIDTH, "-");
    this.#stream.write(`\r[${bar}] ${Math.floor(share * 100)}% ${note}\x1b[K`);
  }

  clear(): void {
    if (this.#isShown) this.#stream.write("\r\x1b[K");
  }
}
