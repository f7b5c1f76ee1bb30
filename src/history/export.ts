/** Several series as one CSV table in the order of time, a piece at a time. */
import { cell, nameCell } from "../common/csv.ts";
import { compare, valuesOf, type Archive, type Pass } from "./archive.ts";
import { timeText, type Position, type Sample, type Series, type Ticks } from "./model.ts";
import { spanOf } from "./names.ts";
import { nearest } from "./raw.ts";

export interface Column {
  series: Series;
  tag: string | undefined;
  description: string | undefined;
}

export interface Piece {
  csv: string;
  rows: number;
  /** 0 to 1. */
  done: number;
}

interface Feed {
  passes: Pass[];
  /** For each pass, the cells that stand before and after a value. */
  cells: [before: string, after: string][];
  waiting: Sample[];
  /** The last that was fetched, while more may follow. */
  after: Position | undefined;
  isDone: boolean;
}

export const HEADER = "time,line,tag,value,quality,description\r\n";

const VALUES_IN_MEMORY = 50_000;

function feedOf(archive: Archive, { series, tag, description }: Column, from: Ticks | undefined): Feed {
  const passes = archive.passes(series);
  const cards = archive.cardNames();
  const cells = passes.map(({ track, lines }): Feed["cells"][number] => [
    `${cell(`${cards.get(track.card) ?? ""}.${spanOf(lines)?.name ?? ""}`)},${nameCell(tag)}`,
    cell(description),
  ]);
  // A line that is quiet throughout would have no row, so each starts with the value that was in force.
  const held = from === undefined ? undefined : nearest(passes, from, -1);
  const waiting = held === undefined || held.time === from ? [] : [held];
  return { passes, cells, waiting, after: undefined, isDone: false };
}

function rowOf(
  { passes, cells }: Feed,
  { time, card, sequence, value, quality }: Sample,
  formatTime: typeof timeText,
): string {
  const pass = passes.findIndex(
    ({ track, first, last }) => track.card === card && first <= sequence && sequence <= last,
  );
  const [before = ",", after = ""] = cells[pass] ?? [];
  return `${formatTime(time)},${before},${value === undefined ? "" : String(value)},${quality},${after}\r\n`;
}

/** From `from`, which is included, to `to`, which is not. Memory does not grow with the range. */
export function* exportCsv(
  archive: Archive,
  columns: readonly Column[],
  from?: Ticks,
  to?: Ticks,
  formatTime: (time: Ticks) => string = timeText,
): Generator<Piece> {
  const feeds = archive.snapshot(() => columns.map((column) => feedOf(archive, column, from)));
  const passes = feeds.flatMap((feed) => feed.passes);
  const first = Math.max(Number(from ?? -Infinity), Math.min(...passes.map(({ since }) => Number(since))));
  const last = Math.min(Number(to ?? Infinity), Math.max(...passes.map(({ until }) => Number(until))));
  const limit = Math.ceil(VALUES_IN_MEMORY / feeds.length);

  for (let isDone = false; !isDone;) {
    for (const feed of feeds.filter(({ waiting, isDone }) => !isDone && waiting.length <= limit / 2)) {
      const fresh = archive.snapshot(() => valuesOf(feed.passes, { direction: 1, from, to, after: feed.after, limit }));
      feed.waiting = feed.waiting.concat(fresh);
      feed.isDone = fresh.length < limit;
      feed.after = feed.isDone ? undefined : fresh.at(-1);
    }
    // No feed can still bring a value from before this.
    const [horizon] = feeds.flatMap(({ after }) => after ?? []).sort(compare);
    const due = feeds.flatMap((feed) => {
      const beyond = feed.waiting.findIndex((sample) => horizon !== undefined && compare(sample, horizon) > 0);
      return feed.waiting.splice(0, beyond < 0 ? Infinity : beyond).map((sample) => ({ feed, sample }));
    });
    due.sort((a, b) => compare(a.sample, b.sample));
    isDone = horizon === undefined;
    const done = horizon === undefined ? 1 : (Number(horizon.time) - first) / Math.max(1, last - first);
    yield { csv: due.map(({ feed, sample }) => rowOf(feed, sample, formatTime)).join(""), rows: due.length, done };
  }
}
