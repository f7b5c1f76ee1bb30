import { isAbsolute, join, resolve } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { Mistake } from "../../common/failure.ts";
import type { Layout } from "../../io/layout.ts";
import type { Report } from "../report.ts";
import type { CardEntry, LineEntry } from "../schema.ts";
import type { Levels } from "./earlierReader.ts";
import { readIoList, type IoList } from "./ioList.ts";

export interface ListReading {
  card: string;
  /** Absolute. */
  path: string;
  /** What `lines:` sets beside the list, by the line's name. */
  ownLevels: Record<string, Partial<Levels>>;
  ignoredColumns: string[];
}

function ownLevelsOf({ lines }: CardEntry): ListReading["ownLevels"] {
  return Object.fromEntries(
    Object.entries(lines).map(([name, { invert, initial, safe }]) => [
      name.toUpperCase(),
      { invert, initial: initial === "on", safe: safe === "hold" ? safe : safe === "on" },
    ]),
  );
}

export interface Merged extends IoList {
  reading: ListReading | undefined;
  entry: CardEntry;
  /** Sends a mistake in what the list gave to its row. */
  report: Report;
}

/** Adds a card's list to its `lines:`. Both may speak of a line, as long as they do not disagree. */
export function withIoList(
  entry: CardEntry,
  name: string,
  layout: Layout,
  shared: { folder: string; names: string[] },
  report: Report,
): Merged {
  let list: IoList = { lines: [], ignoredColumns: [] };
  try {
    const path =
      entry.ioList === undefined || isAbsolute(entry.ioList) ? entry.ioList : join(shared.folder, entry.ioList);
    if (path !== undefined)
      list = readIoList(path, name, shared.names, layout, (place, message) => report([], message, place));
  } catch (error) {
    if (!(error instanceof Mistake)) throw error;
    report(["ioList"], error.message);
  }
  const lines = { ...entry.lines };
  for (const { line, place, entry: listed } of list.lines) {
    const key = Object.keys(lines).find((each) => each.toUpperCase() === line.name) ?? line.name;
    const own = lines[key] ?? {};
    for (const field of Object.keys(listed) as (keyof LineEntry)[]) {
      if (own[field] === undefined || isDeepStrictEqual(own[field], listed[field])) continue;
      report([], `${line.name} has another ${field} under "lines" in the configuration; keep one`, place);
    }
    lines[key] = { ...listed, ...own };
  }
  const rowOf = ([section, lineName, field]: PropertyKey[]): IoList["lines"][number] | undefined =>
    list.lines.find(
      ({ line, entry: listed }) =>
        section === "lines" && line.name === String(lineName).toUpperCase() && String(field) in listed,
    );
  return {
    ...list,
    reading:
      entry.ioList === undefined
        ? undefined
        : {
            card: name,
            path: resolve(shared.folder, entry.ioList),
            ownLevels: ownLevelsOf(entry),
            ignoredColumns: list.ignoredColumns,
          },
    entry: { ...entry, lines },
    report: (path, message, place) => report(path, message, place ?? rowOf(path)?.place),
  };
}
