/** Adds a card's I/O list to its `lines:`. */
import { isAbsolute, join, resolve } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { Mistake } from "../../common/failure.ts";
import type { Report } from "../report.ts";
import type { CardEntry, LineEntry } from "../schema.ts";
import type { Sheet } from "./cells.ts";
import type { Levels } from "./earlierReader.ts";
import { readIoList, type IoList } from "./ioList.ts";
import { readSheets } from "./sheets.ts";
import type { ListedCard, ListedLine, TableReading } from "./tableReader.ts";

/** How one card's list was read. */
export interface ListReading {
  card: string;
  /** Absolute. */
  path: string;
  tables: TableReading[];
  /** The names of the workbook's sheets that are not read. */
  passedSheets: string[];
  /** What `lines:` sets beside the list, by the line's name. */
  ownLevels: Record<string, Levels>;
}

/** What all cards of a configuration share when they read their lists. */
export interface ListSource {
  /** The configuration's own. */
  folder: string;
  /** The files that were read already, by path. */
  sheets: Map<string, Sheet[]>;
  warn: Report;
}

export interface Merged {
  lines: CardEntry["lines"];
  reading: ListReading | undefined;
  /** Sends a mistake in what the list gave to its row. */
  report: Report;
}

function ownLevelsOf({ lines }: CardEntry): ListReading["ownLevels"] {
  return Object.fromEntries(
    Object.entries(lines).map(([name, { invert = false, initial, safe }]) => [
      name.toUpperCase(),
      { invert, initial: initial === "on", safe: safe === "hold" ? safe : safe === "on" },
    ]),
  );
}

/** Both may speak of a line, as long as they do not disagree. */
export function withIoList(entry: CardEntry, card: ListedCard, source: ListSource, report: Report): Merged {
  if (entry.ioList === undefined) return { lines: entry.lines, reading: undefined, report };
  const path = isAbsolute(entry.ioList.file) ? entry.ioList.file : join(source.folder, entry.ioList.file);
  let list: IoList = { lines: [], tables: [], passedSheets: [] };
  try {
    const sheets = source.sheets.get(path) ?? readSheets(path);
    source.sheets.set(path, sheets);
    list = readIoList(sheets, path, entry.ioList, card, {
      refuse: (place, message) => report([], message, place),
      warn: (place, message) => source.warn([], message, place),
    });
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
  const rowOf = ([section, lineName, field]: PropertyKey[]): ListedLine | undefined =>
    list.lines.find(
      ({ line, entry: listed }) =>
        section === "lines" && line.name === String(lineName).toUpperCase() && String(field) in listed,
    );
  return {
    lines,
    reading: {
      card: card.name,
      path: resolve(path),
      tables: list.tables,
      passedSheets: list.passedSheets,
      ownLevels: ownLevelsOf(entry),
    },
    report: (at, message, place) => report(at, message, place ?? rowOf(at)?.place),
  };
}
