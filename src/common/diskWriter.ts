/**
 * The queue through which a running server writes its small files. It writes one at a time, so a stalled disk holds one
 * thread of Node's pool and not all of them, which logins need too.
 */
import { EventEmitter } from "node:events";
import { existsSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { readFile, rename, rm, writeFile } from "node:fs/promises";
import { codeOf, messageOf } from "./failure.ts";

/** Gives a file's content at the time of the write, or undefined for none just now. */
export type Content = () => string | Buffer | undefined;

export type WriteOutcome = "written" | "noContent" | "failed" | "stalled";

const STALL_MS = 3000;
const RETRY_MS = 1000;

/** On a full disk, writes fail and succeed by turns. So a failure is reported until there has been none for this long. */
const STEADY_MS = 5000;

/** A file that needs no write is read this often, in case something else has damaged or removed it. */
const CHECK_MS = 3000;

export function isDiskFull(error: unknown): boolean {
  return ["ENOSPC", "EDQUOT"].includes(codeOf(error) ?? "");
}

/** Bytes are a card's state. That has a fixed size and a checksum, so on a full disk it is overwritten where it is. */
function fitsInPlace(content: string | Buffer, error: unknown): boolean {
  return isDiskFull(error) && typeof content !== "string";
}

/** Replaces a file whole, so that a crash leaves the old one or the new. It waits for the disk. */
export function replaceFileSync(path: string, content: string | Buffer): void {
  try {
    writeFileSync(`${path}.last`, content, { flush: true });
    renameSync(`${path}.last`, path);
  } catch (error) {
    if (existsSync(`${path}.last`)) rmSync(`${path}.last`, { force: true });
    throw error;
  }
}

export class DiskWriter extends EventEmitter<{ trouble: [string | undefined] }> {
  /** Why files are not being saved, if they are not. */
  trouble: string | undefined;
  readonly #waiting = new Map<string, Content>();
  readonly #written = new Map<string, { bytes: Buffer; checkedMs: number }>();
  readonly #failures = new Map<string, unknown>();
  readonly #closed = new Set<string>();
  readonly #watchers = new Set<{ path: string; settle(outcome: WriteOutcome): void }>();
  #stalledPath: string | undefined;
  #recentFailure: { text: string; timer: NodeJS.Timeout } | undefined;
  #running: Promise<void> | undefined;

  get isStalled(): boolean {
    return this.#stalledPath !== undefined;
  }

  /** Writes in the background, unless the file has that content already. Of the calls that wait, the last counts. */
  save(path: string, content: Content): void {
    this.#waiting.set(path, content);
    this.#running ??= this.#run();
  }

  /** Settles when nothing waits, or when a write has stalled. */
  async settled(): Promise<void> {
    const { promise: stalled, resolve } = Promise.withResolvers<undefined>();
    const onTrouble = (): void => {
      if (this.#stalledPath !== undefined) resolve(undefined);
    };
    this.on("trouble", onTrouble);
    onTrouble();
    await Promise.race([this.#running, stalled]);
    this.off("trouble", onTrouble);
  }

  /** Settles when nothing waits, however long the disk takes. */
  async drained(): Promise<void> {
    await this.#running;
  }

  /**
   * Tells how the next write of the file ends, which is one that has not begun yet. Gives "stalled" as soon as any write
   * has stalled, or at `limit`.
   */
  nextWrite(path: string, limit: AbortSignal): Promise<WriteOutcome> {
    if (this.isStalled || limit.aborted) return Promise.resolve("stalled");
    return new Promise((resolve) => {
      const giveUp = (): void => watcher.settle("stalled");
      const watcher = {
        path,
        settle: (outcome: WriteOutcome): void => {
          this.#watchers.delete(watcher);
          limit.removeEventListener("abort", giveUp);
          resolve(outcome);
        },
      };
      this.#watchers.add(watcher);
      limit.addEventListener("abort", giveUp);
    });
  }

  /** The error of the file's last write, if it had one. */
  failureOf(path: string): unknown {
    return this.#failures.get(path);
  }

  /** A file's last write. It waits for the disk, so it is for a server whose outputs are safe. */
  close(path: string, content: string | Buffer | undefined): void {
    this.#closed.add(path);
    if (content === undefined) return;
    try {
      try {
        replaceFileSync(path, content);
      } catch (error) {
        if (!fitsInPlace(content, error)) throw error;
        writeFileSync(path, content, { flag: "r+", flush: true });
      }
      this.#failures.delete(path);
    } catch (error) {
      this.#noteFailure(path, error);
    }
    this.#report();
  }

  async #run(): Promise<void> {
    // The callers of this turn come first, and `#running` is set before the loop can end.
    await Promise.resolve();
    for (const [path, content] of this.#waiting) {
      this.#waiting.delete(path);
      const stall = setTimeout(() => {
        this.#stalledPath = path;
        for (const watcher of this.#watchers) watcher.settle("stalled");
        this.#report();
      }, STALL_MS);
      const watchers = [...this.#watchers].filter((watcher) => watcher.path === path);
      let outcome: WriteOutcome = "failed";
      try {
        outcome = (await this.#write(path, content)) ? "written" : "noContent";
        this.#failures.delete(path);
      } catch (error) {
        if (!this.#failures.has(path)) this.#retryLater(path, content);
        this.#noteFailure(path, error);
      }
      clearTimeout(stall);
      for (const watcher of watchers) watcher.settle(outcome);
      this.#stalledPath = undefined;
      this.#report();
    }
    this.#running = undefined;
  }

  #retryLater(path: string, content: Content): void {
    const timer = setInterval(() => {
      if (!this.#failures.has(path) || this.#closed.has(path)) clearInterval(timer);
      else if (!this.#waiting.has(path)) this.save(path, content);
    }, RETRY_MS).unref();
  }

  async #holds(path: string, bytes: Buffer): Promise<boolean> {
    const written = this.#written.get(path);
    if (written?.bytes.equals(bytes) !== true) return false;
    if (performance.now() - written.checkedMs < CHECK_MS) return true;
    written.checkedMs = performance.now();
    return (await readFile(path).catch(() => undefined))?.equals(bytes) === true;
  }

  /** Gives whether the file now has the content. */
  async #write(path: string, content: Content): Promise<boolean> {
    const wanted = this.#closed.has(path) ? undefined : content();
    if (wanted === undefined) return false;
    const bytes = Buffer.from(wanted);
    if (await this.#holds(path, bytes)) return true;
    this.#written.delete(path);
    try {
      await writeFile(`${path}.new`, bytes, { flush: true });
      if (this.#closed.has(path)) {
        await rm(`${path}.new`, { force: true });
        return false;
      }
      await rename(`${path}.new`, path);
    } catch (error) {
      if (!fitsInPlace(wanted, error)) throw error;
      await writeFile(path, bytes, { flag: "r+", flush: true }).catch(() => Promise.reject(error as Error));
    }
    this.#written.set(path, { bytes, checkedMs: performance.now() });
    return true;
  }

  #noteFailure(path: string, error: unknown): void {
    this.#failures.set(path, error);
    const cure = isDiskFull(error)
      ? "free some space on its disk"
      : "check its disk, and that this user may write there";
    const text = this.#recentFailure?.text ?? `cannot write ${path} (${codeOf(error) ?? messageOf(error)}); ${cure}`;
    clearTimeout(this.#recentFailure?.timer);
    const timer = setTimeout(() => {
      if (this.#failures.size > 0) timer.refresh();
      else this.#recentFailure = undefined;
      this.#report();
    }, STEADY_MS).unref();
    this.#recentFailure = { text, timer };
  }

  #report(): void {
    const trouble =
      this.#stalledPath === undefined
        ? this.#recentFailure?.text
        : `the disk has not taken ${this.#stalledPath} for ${STALL_MS / 1000} s, so trips, counts and alarms are not saved`;
    if (trouble !== this.trouble) this.emit("trouble", (this.trouble = trouble));
  }
}
