import { cell, nameCell } from "../../common/csv.ts";
import type { CardSettings } from "../../io/settings.ts";
import { describeLines, levelWord, type Described } from "./lines.ts";

const milliseconds = (ns: number | undefined): string => (ns ? String(ns / 1e6) : "");

/**
 * The headings are those of an I/O list, so the file can be filled in and named as one. A new column goes last, since a
 * script may read the columns by their place.
 */
const COLUMNS: Record<string, (each: Described) => string> = {
  Card: ({ card }) => card.name,
  Line: ({ line }) => line.name,
  Connector: ({ line }) => `CN${line.connector + 1}`,
  Pin: ({ line }) => String(line.pin),
  Module: ({ line }) => String(line.shift),
  Direction: ({ isOutput }) => (isOutput ? "output" : "input"),
  Tag: ({ settings }) => settings?.tag ?? "",
  Description: ({ settings }) => settings?.description ?? "",
  Invert: ({ settings }) => (settings?.invert === true ? "yes" : ""),
  Initial: ({ settings, isOutput }) => (isOutput ? levelWord(settings?.initial) : ""),
  Safe: ({ settings, isOutput }) => (isOutput || settings?.safe ? levelWord(settings?.safe) : ""),
  "Debounce (ms)": ({ settings }) => milliseconds(settings?.debounceNs),
  "Stretch (ms)": ({ settings }) => milliseconds(settings?.stretchNs),
  "Alarm normal": ({ settings }) => (settings?.alarm ? levelWord(settings.alarm.normal) : ""),
  "Alarm severity": ({ settings }) => String(settings?.alarm?.severity ?? ""),
  "Alarm message": ({ settings }) => settings?.alarm?.message ?? "",
  "Alarm delay (ms)": ({ settings }) => milliseconds(settings?.alarm?.delayNs),
  NodeId: ({ identifier }) => `ns=2;s=${identifier}`,
  "Data type": () => "Boolean",
  Folder: ({ settings }) => settings?.folder ?? "",
};

const NAMES = ["Tag", "Folder"];

/** With a byte order mark, without which Excel misreads anything but ASCII. */
export function tagList(cards: CardSettings[]): string {
  const rowOf = (line: Described): string[] =>
    Object.entries(COLUMNS).map(([heading, column]) => (NAMES.includes(heading) ? nameCell : cell)(column(line)));
  const rows = [Object.keys(COLUMNS).map(cell), ...cards.flatMap(describeLines).map(rowOf)];
  return `\ufeff${rows.map((row) => `${row.join(",")}\r\n`).join("")}`;
}
