/** Reads the file: the values of a series in the order of time, and events. */
import { CONNECTOR_LINES, HistoryFile } from "./format.ts";
import { later, type EventKind, type Lines, type Position, type Sample, type Series } from "./model.ts";
import type { HistoryEvent, StoredEvent, Ticks } from "./model.ts";
import { Track, type Direction, type Stretch } from "./track.ts";

/** A part of a series over which time only goes forward. There is one, unless the clock stepped back or a tag moved. */
export interface Pass extends Stretch {
  track: Track;
  lines: Lines | undefined;
  since: Ticks;
  /** Whether a tag came to the line here. Its first row is then a value of the tag, even if the line did not change. */
  isArrival: boolean;
}

/** From `from`, which is included, to `to`, which is not. An end that is left out is open. */
export interface Walk<Place> {
  direction: Direction;
  from?: Ticks | undefined;
  to?: Ticks | undefined;
  /** Goes on past this, instead of starting at `from`. */
  after?: Place | undefined;
  limit: number;
}

export type EventPosition = Pick<StoredEvent, "time" | "id">;

const FOREVER = 2n ** 62n;

export function compare(a: Position, b: Position): number {
  return a.time === b.time ? a.card - b.card || a.sequence - b.sequence : a.time < b.time ? -1 : 1;
}

/** The first and last time of a walk, both included, with the earlier first. */
function timesOf({ direction, from, to, after }: Walk<{ time: Ticks }>): [Ticks, Ticks] {
  const start = after?.time ?? from;
  return direction === 1 ? [start ?? -FOREVER, (to ?? FOREVER) - 1n] : [(to ?? -FOREVER) + 1n, start ?? FOREVER];
}

/** The values of a pass from change `low` to change `high`. */
export function* samplesOf(pass: Pass, low: number, high: number, direction: Direction): Generator<Sample> {
  const { track, lines, first } = pass;
  const arrival = pass.isArrival && low === first && low <= high ? track.row(first) : undefined;
  if (arrival !== undefined && direction === 1) yield track.sample(arrival, lines);
  yield* track.samples(lines, arrival === undefined ? low : low + 1, high, direction);
  if (arrival !== undefined && direction === -1) yield track.sample(arrival, lines);
}

export function valuesOf(passes: readonly Pass[], walk: Walk<Position>): Sample[] {
  const { direction, after, limit } = walk;
  let [earliest, latest] = timesOf(walk);
  let found: Sample[] = [];
  for (const pass of direction === 1 ? passes : passes.toReversed()) {
    if (pass.since > latest || pass.until < earliest) continue;
    const [low, high] = [pass.track.seek(pass, earliest), pass.track.seek(pass, latest + 1n) - 1];
    const full = found.length + limit;
    for (const sample of samplesOf(pass, low, high, direction)) {
      if (after !== undefined && direction * compare(sample, after) <= 0) continue;
      if (found.push(sample) === full) break;
    }
    found = found.sort((a, b) => direction * compare(a, b)).slice(0, limit);
    const last = found[limit - 1];
    if (last !== undefined) [earliest, latest] = direction === 1 ? [earliest, last.time] : [last.time, latest];
  }
  return found;
}

/** The pass that tells the state at a time. Where the clock ran twice, that is the later one. */
export function passAt(passes: readonly Pass[], time: Ticks): Pass | undefined {
  return passes.findLast(({ since, until }) => since <= time && time <= until);
}

/** The stored change that was in force at a time, whether or not it changed these lines. */
export function stateAt(pass: Pass, time: Ticks): Sample | undefined {
  const id = pass.track.seek(pass, time + 1n) - 1;
  const row = id < pass.first ? undefined : pass.track.row(id);
  return row && pass.track.sample(row, pass.lines);
}

function linesAt(index: number): Lines {
  const shift = index % CONNECTOR_LINES;
  return { connector: Math.floor(index / CONNECTOR_LINES), shift, mask: 1 << shift };
}

export type EventRow = Omit<HistoryEvent, "severity"> & Record<"id" | "sequence" | "severity", bigint>;

export function eventOf(row: EventRow): StoredEvent {
  return { ...row, id: Number(row.id), sequence: Number(row.sequence), severity: Number(row.severity) };
}

export class Archive {
  readonly file: HistoryFile;

  constructor(path: string) {
    this.file = new HistoryFile(path, "read");
  }

  /** Everything that the action reads is from one moment. */
  snapshot<Result>(action: () => Result): Result {
    return this.file.transaction(action);
  }

  /** By their numbers in the file. */
  cardNames(): Map<number, string> {
    const cards = this.file.all<{ id: bigint; name: string }>("SELECT * FROM cards");
    return new Map(cards.map(({ id, name }) => [Number(id), name]));
  }

  tagNames(): string[] {
    return this.file.all<{ tag: string }>("SELECT DISTINCT tag FROM tags").map(({ tag }) => tag);
  }

  track(card: string): Track | undefined {
    const id = this.file.number("SELECT id FROM cards WHERE name = ?", card);
    return id === 0 ? undefined : new Track(this.file, id);
  }

  /** In the order in which they were recorded. With `now`, the present state is known to hold up to then. */
  passes(series: Series, now?: Ticks): Pass[] {
    const within = (track: Track, lines: Lines | undefined, from: number, to: number): Pass[] =>
      track.stretches().flatMap((stretch, index, all) => {
        const [first, last] = [Math.max(from, stretch.first), Math.min(to, stretch.last)];
        const since = first > last ? undefined : track.time(first);
        if (since === undefined) return [];
        let until = last < stretch.last ? (track.time(last) ?? since) : stretch.until;
        if (now !== undefined && to === Infinity && index === all.length - 1) until = later(until, now);
        return [{ track, lines, first, last, since, until, isArrival: first === from }];
      });
    if ("card" in series) {
      const track = this.track(series.card);
      return track === undefined ? [] : within(track, series.lines, 0, Infinity);
    }
    return this.file
      .all<Record<"card" | "line" | "first", bigint> & { last: bigint | null }>(
        "SELECT * FROM tags WHERE tag = ? ORDER BY rowid",
        series.tag,
      )
      .flatMap(({ card, line, first, last }) =>
        within(new Track(this.file, Number(card)), linesAt(Number(line)), Number(first), Number(last ?? Infinity)),
      );
  }

  /** With an `owner`, only those whose source is that card, or within it. */
  events(kinds: readonly EventKind[], owner: string | undefined, walk: Walk<EventPosition>): StoredEvent[] {
    const { direction, after, limit } = walk;
    const [earliest, latest] = timesOf(walk);
    const [beyond, order] = direction === 1 ? [">", "ASC"] : ["<", "DESC"];
    const prefix = owner === undefined ? "" : `${owner}.`;
    const sql = `SELECT * FROM events WHERE kind = ? AND time BETWEEN ? AND ? AND (time IS NOT ? OR id ${beyond} ?)
      AND instr(source || '.', ?) = 1
      ORDER BY time ${order}, id ${order} LIMIT ?`;
    return kinds
      .flatMap((kind) =>
        this.file.all<EventRow>(sql, kind, earliest, latest, after?.time ?? null, after?.id ?? 0, prefix, limit),
      )
      .map(eventOf)
      .sort((a, b) => direction * (Number(a.time - b.time) || a.id - b.id))
      .slice(0, limit);
  }

  close(): void {
    this.file.close();
  }
}
