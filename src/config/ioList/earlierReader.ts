/**
 * The levels that release 2e5da81 took from an I/O list, faults included. That release stored none of them, so its rules
 * are kept here to tell what an upgrade changes. Never correct them.
 */
import { createRequire } from "node:module";
import type * as Xlsx from "@e965/xlsx";
import { parse } from "csv-parse/sync";
import { findByName, type Layout, type Line } from "../../io/layout.ts";
import type { LineSettings } from "../../io/settings.ts";
import { decodeText } from "../text.ts";

export type Levels = Pick<LineSettings, "invert" | "initial" | "safe">;

/** What each cell gave. A cell that the release refused is null: it cannot have run with that. */
export type EarlierLevels = { [Key in keyof Levels]?: Levels[Key] | null };

/** Groups are parted by "|", and the earlier one won. */
const HEADINGS = {
  line: "line ioline|channel address ioaddress point iopoint",
  connector: "connector cn|rack",
  pin: "pin connectorpin",
  module: "module rackmodule|position slot",
  card: "card",
  direction: "direction dir inout|iotype io type",
  tag: "tag tagname|symbol|name signal signalname",
  description: "description desc|function service|comment comments",
  invert: "invert inverted",
  initial: "initial initialstate initialvalue",
  safe: "safe safestate safevalue failsafe failsafestate",
  debounce: "debounce",
  stretch: "stretch",
  normal: "alarmnormal normal normalstate",
  severity: "alarmseverity severity",
  message: "alarmmessage alarmtext message",
  delay: "alarmdelay delay",
};

type Field = keyof typeof HEADINGS;
type Row = Partial<Record<Field, string>>;

interface Table {
  sheet: string | undefined;
  columns: [Field, number][];
  rows: string[][];
}

function sheetsIn(bytes: Buffer, path: string): [string | undefined, string[][]][] {
  if (["504b0304", "d0cf11e0"].includes(bytes.toString("hex", 0, 4))) {
    const { read, utils } = createRequire(import.meta.url)("@e965/xlsx") as typeof Xlsx;
    const { Sheets } = read(bytes, { sheetRows: 20_001, cellFormula: false, cellHTML: false });
    return Object.entries(Sheets).map(([name, sheet]) => {
      const { e: end } = utils.decode_range(sheet["!ref"] ?? "A1");
      const range = { s: { r: 0, c: 0 }, e: { r: Math.min(end.r, 20_000), c: Math.min(end.c, 200) } };
      return [name, utils.sheet_to_json<string[]>(sheet, { header: 1, raw: false, defval: "", range })];
    });
  }
  const text = decodeText(bytes, path);
  return [",", ";", "\t", "|"].map((delimiter) => {
    const options = { delimiter, relax_column_count: true, relax_quotes: true, ltrim: delimiter !== "\t", to: 20_001 };
    try {
      return [undefined, parse(text, options)];
    } catch {
      return [undefined, []];
    }
  });
}

function clean(cell: string): string {
  const text = cell
    .replace(/[\u200b\ufeff]/g, "")
    .replace(/\s+/g, " ")
    .trim()
    .replace(/^'(?=[=+\-@])/, "");
  return /^(-+|\u2013|\u2014|n\/a)$/i.test(text) ? "" : text;
}

function wordOf(cell: string): string {
  const heading = cell.slice(0, 80).normalize("NFKC");
  const words = /^(.*?)[\s_]*[([\s_/](ms|us|[\u00b5\u03bc]s|s|min)[)\]]?$/i.exec(heading)?.[1] ?? heading;
  return words.toLowerCase().replace(/\(.*\)|\b(no|nr|number)\b|[^a-z]/g, "");
}

function tableIn(sheet: string | undefined, rows: string[][]): Table | [] {
  for (const [at, cells] of rows.slice(0, 100).entries()) {
    const words = cells.map(wordOf);
    const columns = (Object.entries(HEADINGS) as [Field, string][]).flatMap(([field, groups]): Table["columns"] => {
      const indexes = groups.split("|").map((group) => words.findIndex((word) => group.split(" ").includes(word)));
      const index = indexes.find((each) => each >= 0);
      return index === undefined ? [] : [[field, index]];
    });
    if (columns.length > 1 && columns.some(([field]) => ["line", "pin", "module"].includes(field)))
      return { sheet, columns, rows: rows.slice(at + 1) };
  }
  return [];
}

function lineOf({ line, connector = "1", pin, module }: Row, layout: Layout): Line | undefined {
  const numberIn = (text = ""): number => Number(/^\D*(\d{1,3})(?:[.,]0+)?$/.exec(text)?.[1]);
  const find = (on: string, key: "pin" | "shift", text: string | undefined): Line | undefined =>
    layout.lines.find((each) => each.connector === numberIn(on) - 1 && each[key] === numberIn(text));
  if (line === undefined) return pin === undefined ? find(connector, "shift", module) : find(connector, "pin", pin);
  const [, on, kind = "", number] = /^(?:cn|rack)\s*(\d)[\s,.:/-]+(pin|m|mod|module)?\s*(\d+)$/i.exec(line) ?? [];
  if (on === undefined) return findByName(layout.lines, line.replace(/[\s._-]/g, ""));
  return find(on, /^m/i.test(kind) || (kind === "" && /^rack/i.test(line)) ? "shift" : "pin", number);
}

function bitOf(text: string | undefined): boolean | null | undefined {
  if (text === undefined) return undefined;
  return /^(1|x|y|yes|true|on)$/i.test(text) || (/^(0|n|no|false|off)$/i.test(text) ? false : null);
}

/** By the line's name. Undefined if the release found no list for the card in this file, and so never ran with it. */
export function earlierLevels(
  bytes: Buffer,
  path: string,
  card: string,
  layout: Layout,
): Map<string, EarlierLevels> | undefined {
  const isCard = (name = ""): boolean => name.trim().toLowerCase() === card.toLowerCase();
  const tables = sheetsIn(bytes, path)
    .flatMap(([sheet, rows]) =>
      tableIn(
        sheet,
        rows.map((cells) => cells.map(clean)),
      ),
    )
    .sort((a, b) => b.columns.length - a.columns.length);
  const table =
    tables[0]?.sheet === undefined || tables.length === 1 ? tables[0] : tables.find(({ sheet }) => isCard(sheet));
  if (table === undefined) return undefined;
  const levels = new Map<string, EarlierLevels>();
  // A lone cell, such as "Page 1", set nothing.
  for (const cells of table.rows.filter((each) => each.filter(Boolean).length > 1)) {
    const row: Row = Object.fromEntries(table.columns.map(([field, index]) => [field, cells[index] || undefined]));
    const line = lineOf(row, layout);
    if (line === undefined || ("card" in row && !isCard(row.card))) continue;
    const safe = row.safe?.toLowerCase() === "hold" ? "hold" : bitOf(row.safe);
    levels.set(line.name, { invert: bitOf(row.invert), initial: bitOf(row.initial), safe });
  }
  return levels;
}
