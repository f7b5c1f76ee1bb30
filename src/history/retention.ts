/** Holds the file to `retain`, `maxSize` and the room on its disk, a little at a time. */
import { noteActivity } from "./appender.ts";
import type { Allowance, DiskBudget } from "./diskBudget.ts";
import { BLOCK, changesOf, STATUS_LINE, type HistoryFile } from "./format.ts";
import { EVENT_KINDS, later, TICKS_PER_MS, type HistorySettings, type Ticks } from "./model.ts";
import { Track } from "./track.ts";

/** Of maxSize, for each kind of event. */
const EVENT_SHARE = 0.1;
/** About what a change takes in the file, to weigh a card against a kind of event. */
const BYTES_PER_CHANGE = 24;
/** The most that is cleared for one batch, as a share of the file. */
const MAX_BATCH_SHARE = 1 / 4;
const FOREVER = 2n ** 62n;

/** How much one transaction does. Each goes through the log, so on a full disk they are small. */
const STEPS = {
  usual: { changes: 4 * BLOCK, events: 32, pages: 256 },
  tight: { changes: BLOCK / 2, events: 8, pages: 8 },
};
/** Storing waits for no longer than about this. */
const SLICE_MS = 100;
const TIGHT_TURN_MS = 500;
const AGE_CHECK_MS = 1000;

/** A clock that jumps ahead is believed only after this long, so that a wrong date does not empty the file. */
const DOUBT_MS = 3_600_000;
const JUMP_MS = 2000;

export interface Clock {
  wallMs(): number;
  steadyMs(): number;
}

export class Retention {
  readonly budget: DiskBudget;
  readonly #file: HistoryFile;
  readonly #settings: HistorySettings;
  readonly #clock: Clock;
  readonly #pageBytes: number;
  readonly #maxPages: number;
  #step = STEPS.usual;
  /** The wall clock less the steady one: as it is believed, and as it was last seen, and since when. */
  #believed: number;
  #seen = { offset: -Infinity, sinceMs: 0 };
  #ageCheckDueMs = -Infinity;

  constructor(file: HistoryFile, settings: HistorySettings, budget: DiskBudget, clock: Clock) {
    this.#file = file;
    this.#settings = settings;
    this.#clock = clock;
    this.#pageBytes = file.number("PRAGMA page_size");
    this.budget = budget;
    file.execute(`PRAGMA wal_autocheckpoint = ${Math.ceil(budget.logBytes / this.#pageBytes)}`);
    file.execute(`PRAGMA journal_size_limit = ${budget.logBytes}`);
    this.#maxPages = Math.floor(budget.maxBytes / this.#pageBytes);
    const lastMs = file.number(`SELECT max(until) / ${TICKS_PER_MS} FROM stretches`);
    this.#believed = (lastMs === 0 ? clock.wallMs() : lastMs) - clock.steadyMs();
  }

  #nowMs(): number {
    const steadyMs = this.#clock.steadyMs();
    const offset = this.#clock.wallMs() - steadyMs;
    if (Math.abs(offset - this.#seen.offset) > JUMP_MS) this.#seen = { offset, sinceMs: steadyMs };
    const hasHeld = steadyMs - this.#seen.sinceMs >= Math.min(DOUBT_MS, this.#settings.retainMs);
    if (hasHeld || offset < this.#believed + JUMP_MS) this.#believed = offset;
    return steadyMs + this.#believed;
  }

  #usedPages(): number {
    return this.#file.number("PRAGMA page_count") - this.#file.number("PRAGMA freelist_count");
  }

  #allowance(): Allowance {
    const size = this.#file.number("PRAGMA page_count") * this.#pageBytes;
    return this.budget.allowance({ size, used: this.#usedPages() * this.#pageBytes });
  }

  /** Before a batch of about so many bytes is stored. It does nothing while the disk has room for it. */
  makeRoom(bytes: number): void {
    const allowance = this.#allowance();
    if (allowance.isTight || this.#usedPages() * this.#pageBytes + bytes > allowance.bytes) this.enforce(bytes);
  }

  /** `comingBytes` are kept free within the file. What `retain` and `maxSize` allow to go, goes first. */
  enforce(comingBytes = 0): void {
    const began = performance.now();
    const now = BigInt(Math.floor(this.#nowMs())) * TICKS_PER_MS;
    const { bytes, isTight } = this.#allowance();
    const diskPages = Math.floor(bytes / this.#pageBytes);
    const comingPages = Math.ceil(Math.min(comingBytes / this.#pageBytes, diskPages * MAX_BATCH_SHARE));
    const isOverDisk = (): boolean => this.#usedPages() + comingPages > diskPages;
    // A step's pages must fit the log, with those that point to them.
    const pages = Math.min(STEPS.usual.pages, Math.ceil(this.budget.logBytes / this.#pageBytes / 2));
    this.#step = isTight ? STEPS.tight : { ...STEPS.usual, pages };
    let checksAge = this.#clock.steadyMs() >= this.#ageCheckDueMs || isOverDisk();
    const step = (): boolean => {
      if (isTight && this.#shrink(diskPages, comingPages)) return true;
      if (this.#trimEvents() || this.#trimChanges()) return true;
      if (checksAge && this.#expire(now)) return true;
      if (checksAge) this.#ageCheckDueMs = this.#clock.steadyMs() + AGE_CHECK_MS;
      checksAge = false;
      if (diskPages < this.#maxPages && isOverDisk() && this.#trimLargest()) {
        this.budget.noteRemoval();
        return true;
      }
      return this.#shrink(Math.min(diskPages, this.#maxPages), comingPages);
    };
    while (this.#file.transaction(step)) {
      // The log then starts again from its beginning, and the file's free end goes back to the disk.
      if (isTight) this.#file.execute("PRAGMA wal_checkpoint(PASSIVE)");
      if (performance.now() - began >= (isTight ? TIGHT_TURN_MS : SLICE_MS)) break;
    }
  }

  #trimEvents(): boolean {
    const quota = this.#settings.maxBytes * EVENT_SHARE;
    const [over] = this.#file.all<{ kind: string }>("SELECT kind FROM event_kinds WHERE bytes > ?", quota);
    return over !== undefined && this.#removeEvents(over.kind, FOREVER);
  }

  #removeEvents(kind: string, before: Ticks): boolean {
    const oldest = "SELECT id FROM events WHERE kind = ? AND time < ? ORDER BY time LIMIT ?";
    return this.#file.run(`DELETE FROM events WHERE id IN (${oldest})`, kind, before, this.#step.events) > 0;
  }

  #largestCard(): Record<"card" | "first" | "last", number> | undefined {
    const [largest] = this.#file.all<{ card: bigint; first: bigint; last: bigint }>(
      `SELECT card, min(first) AS first, max(last) AS last FROM stretches
       GROUP BY card ORDER BY max(last) - min(first) DESC LIMIT 1`,
    );
    return largest && { card: Number(largest.card), first: Number(largest.first), last: Number(largest.last) };
  }

  /** The card with the most changes gives way, so that one chattering input does not cost another card its past. */
  #trimChanges(): boolean {
    const largest = this.#usedPages() > this.#maxPages ? this.#largestCard() : undefined;
    return largest !== undefined && this.#keepFrom(largest.card, largest.first, largest.last);
  }

  /** The card or the kind of event that takes the most gives way. The quotas of events may exceed a small disk. */
  #trimLargest(): boolean {
    const { card = 0, first = 0, last = 0 } = this.#largestCard() ?? {};
    const [larger] = this.#file.all<{ kind: string }>(
      "SELECT kind FROM event_kinds WHERE bytes > ? ORDER BY bytes DESC LIMIT 1",
      (last - first) * BYTES_PER_CHANGE,
    );
    return larger === undefined ? this.#keepFrom(card, first, last) : this.#removeEvents(larger.kind, FOREVER);
  }

  #expire(now: Ticks): boolean {
    const limit = now - BigInt(Math.round(this.#settings.retainMs)) * TICKS_PER_MS;
    const removed = EVENT_KINDS.map((kind) => this.#removeEvents(kind, limit));
    for (const { id } of this.#file.all<{ id: bigint }>("SELECT id FROM cards")) {
      const track = new Track(this.#file, Number(id));
      const stretches = track.stretches();
      const [oldest, newest] = [stretches[0], stretches.at(-1)];
      if (oldest === undefined || newest === undefined) continue;
      // Changes that a wrong clock dated ahead go when those that came after them do.
      const isAhead = (track.time(oldest.first + 1) ?? oldest.until) > later(now, newest.until);
      const stretch = isAhead ? newest : oldest;
      if ((track.time(stretch.first) ?? limit) >= limit) continue;
      // The last change before the limit stays, since it is the state at the limit.
      const keep = stretch !== newest && stretch.until < limit ? stretch.last + 1 : track.seek(stretch, limit) - 1;
      removed.push(this.#keepFrom(track.card, oldest.first, keep));
    }
    return removed.includes(true);
  }

  /** Takes one step from `first` towards making `wanted` the oldest change. */
  #keepFrom(card: number, first: number, wanted: number): boolean {
    const keep = Math.min(wanted, first + this.#step.changes);
    if (keep <= first) return false;
    const file = this.#file;
    file.run(`DELETE FROM ${changesOf(card)} WHERE id < ?`, keep);
    file.run("DELETE FROM stretches WHERE card = ? AND last < ?", card, keep);
    file.run("UPDATE stretches SET first = ? WHERE card = ? AND first < ?", keep, card, keep);
    file.run("DELETE FROM tags WHERE card = ? AND last < ?", card, keep);
    const block = Math.floor(keep / BLOCK);
    for (let line = 0; block > Math.floor(first / BLOCK) && line <= STATUS_LINE; line++)
      file.run("DELETE FROM activity WHERE card = ? AND line = ? AND block < ?", card, line, block);
    // The oldest change has none before it, so every line shows it.
    noteActivity(file, card, STATUS_LINE, keep, keep);
    return true;
  }

  /** Free pages are used again. They go back to the disk only where the file is too large. */
  #shrink(maxPages: number, keptFree: number): boolean {
    const excess = Math.min(
      this.#file.number("PRAGMA page_count") - maxPages,
      this.#file.number("PRAGMA freelist_count") - keptFree,
    );
    if (excess > 0) this.#file.execute(`PRAGMA incremental_vacuum(${Math.min(excess, this.#step.pages)})`);
    return excess > 0;
  }
}
