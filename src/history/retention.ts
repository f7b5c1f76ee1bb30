/** Holds the file to `retain` and `maxSize`, a little at a time. */
import { noteActivity } from "./appender.ts";
import { BLOCK, changesOf, STATUS_LINE, type HistoryFile } from "./format.ts";
import { EVENT_KINDS, later, TICKS_PER_MS, type HistorySettings, type Ticks } from "./model.ts";
import { Track } from "./track.ts";

/** Of maxSize, for each kind of event. */
const EVENT_SHARE = 0.1;
const LOG_SHARE = 1 / 8;
const MAX_LOG_BYTES = 4 * 2 ** 20;

const CHANGES_PER_STEP = 4 * BLOCK;
const EVENTS_PER_STEP = 32;
const PAGES_PER_STEP = 256;
/** Storing waits for no longer than about this. */
const TURN_MS = 100;
const AGE_CHECK_MS = 1000;

/** A clock that jumps ahead is believed only after this long, so that a wrong date does not empty the file. */
const DOUBT_MS = 3_600_000;
const JUMP_MS = 2000;

export interface Clock {
  wallMs(): number;
  steadyMs(): number;
}

export class Retention {
  readonly #file: HistoryFile;
  readonly #settings: HistorySettings;
  readonly #clock: Clock;
  readonly #pageBytes: number;
  readonly #maxPages: number;
  /** The wall clock less the steady one: as it is believed, and as it was last seen, and since when. */
  #believed: number;
  #seen = { offset: -Infinity, sinceMs: 0 };
  #ageCheckDueMs = -Infinity;

  constructor(file: HistoryFile, settings: HistorySettings, clock: Clock) {
    this.#file = file;
    this.#settings = settings;
    this.#clock = clock;
    this.#pageBytes = file.number("PRAGMA page_size");
    // The log grows past its limit by one transaction, so half of its share is kept free.
    const logBytes = Math.floor(Math.min(MAX_LOG_BYTES, (settings.maxBytes * LOG_SHARE) / 2));
    file.execute(`PRAGMA wal_autocheckpoint = ${Math.ceil(logBytes / this.#pageBytes)}`);
    file.execute(`PRAGMA journal_size_limit = ${logBytes}`);
    this.#maxPages = Math.floor((settings.maxBytes - 3 * logBytes) / this.#pageBytes);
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

  enforce(): void {
    const began = performance.now();
    const now = BigInt(Math.floor(this.#nowMs())) * TICKS_PER_MS;
    let checksAge = this.#clock.steadyMs() >= this.#ageCheckDueMs;
    const step = (): boolean => {
      if (this.#trimEvents() || this.#trimChanges()) return true;
      if (checksAge && this.#expire(now)) return true;
      if (checksAge) this.#ageCheckDueMs = this.#clock.steadyMs() + AGE_CHECK_MS;
      checksAge = false;
      return this.#shrink();
    };
    while (this.#file.transaction(step) && performance.now() - began < TURN_MS);
  }

  #trimEvents(): boolean {
    const quota = this.#settings.maxBytes * EVENT_SHARE;
    const [over] = this.#file.all<{ kind: string }>("SELECT kind FROM event_kinds WHERE bytes > ?", quota);
    return over !== undefined && this.#removeEvents(over.kind, 2n ** 62n);
  }

  #removeEvents(kind: string, before: Ticks): boolean {
    const oldest = "SELECT id FROM events WHERE kind = ? AND time < ? ORDER BY time LIMIT ?";
    return this.#file.run(`DELETE FROM events WHERE id IN (${oldest})`, kind, before, EVENTS_PER_STEP) > 0;
  }

  /** The card with the most changes gives way, so that one chattering input does not cost another card its past. */
  #trimChanges(): boolean {
    const used = this.#file.number("PRAGMA page_count") - this.#file.number("PRAGMA freelist_count");
    if (used <= this.#maxPages) return false;
    const [largest] = this.#file.all<{ card: bigint; first: bigint; last: bigint }>(
      `SELECT card, min(first) AS first, max(last) AS last FROM stretches
       GROUP BY card ORDER BY max(last) - min(first) DESC LIMIT 1`,
    );
    return largest !== undefined && this.#keepFrom(Number(largest.card), Number(largest.first), Number(largest.last));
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
    const keep = Math.min(wanted, first + CHANGES_PER_STEP);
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
  #shrink(): boolean {
    const excess = Math.min(
      this.#file.number("PRAGMA page_count") - this.#maxPages,
      this.#file.number("PRAGMA freelist_count"),
    );
    if (excess > 0) this.#file.execute(`PRAGMA incremental_vacuum(${Math.min(excess, PAGES_PER_STEP)})`);
    return excess > 0;
  }
}
