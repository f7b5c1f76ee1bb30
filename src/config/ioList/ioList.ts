/** Reads the spreadsheet that the electrician keeps, in place of `lines:`. */
import { Mistake } from "../../common/failure.ts";
import type { Layout, Line } from "../../io/layout.ts";
import type { Place } from "../report.ts";
import { lineSchema, type LineEntry } from "../schema.ts";
import { findHeader, sizeOf, type Field, type Header } from "./columns.ts";
import { BadRow, isOutput, lineOf, settingsOf, type Row } from "./rows.ts";
import { readSheets, type Sheet } from "./sheets.ts";

export interface ListedLine {
  line: Line;
  place: Place;
  entry: LineEntry;
  isOutput: boolean | undefined;
}

export interface IoList {
  lines: ListedLine[];
  ignoredColumns: string[];
}

const UNITS: Field[] = ["debounce", "stretch", "delay"];

function clean(cell: string): string {
  // An apostrophe before a sign is how a spreadsheet is told that it is no formula.
  const text = cell
    .replace(/[\u200b\ufeff]/g, "")
    .replace(/\s+/g, " ")
    .trim()
    .replace(/^'(?=[=+\-@])/, "");
  return /^(-+|\u2013|\u2014|n\/a)$/i.test(text) ? "" : text;
}

function chooseSheet(path: string, card: string): { sheet: Sheet; header: Header } {
  const tables = readSheets(path).flatMap(({ name, rows }) => {
    const sheet = { name, rows: rows.map((cells) => cells.map(clean)) };
    const header = findHeader(sheet.rows);
    return header === undefined ? [] : [{ sheet, header }];
  });
  const [best] = tables.sort((a, b) => sizeOf(b.header) - sizeOf(a.header));
  if (best === undefined)
    throw new Mistake(`${path}: no header was found; it needs a Line, Pin or Module column, and another such as Tag`);
  if (best.sheet.name === undefined || tables.length === 1) return best;
  const own = tables.find(({ sheet }) => sheet.name?.trim().toLowerCase() === card.toLowerCase());
  if (own !== undefined) return own;
  throw new Mistake(`${path}: ${tables.length} sheets look like I/O lists; call this card's sheet ${card}`);
}

function rowOf(cells: string[], { columns }: Header): Row {
  const row: Row = {};
  for (const field of Object.keys(columns) as Field[]) {
    const { index = -1, unit = "" } = columns[field] ?? {};
    const text = cells[index] ?? "";
    if (text !== "") row[field] = UNITS.includes(field) && /^[\d.,]+$/.test(text) ? `${text}${unit}` : text;
  }
  return row;
}

/** A header that a printed page repeats, or a lone heading such as "Inputs". */
function isDecoration(cells: string[], headings: string[]): boolean {
  const filled = cells.filter((cell) => cell !== "");
  return (
    cells.join() === headings.join() ||
    (filled.length === 1 && !/^(p\s*\d|\d+$|(cn|rack)\s*\d\W+\w*\s*\d)/i.test(filled.join()))
  );
}

/** `cards` are all the names that a Card column may hold. Rows for the others are passed over. */
export function readIoList(
  path: string,
  card: string,
  cards: string[],
  layout: Layout,
  report: (place: Place, message: string) => void,
): IoList {
  const { sheet, header } = chooseSheet(path, card);
  const file = sheet.name === undefined ? path : `${path}[${sheet.name}]`;
  for (const mistake of header.mistakes) report({ file, line: header.row + 1 }, mistake);
  const headings = sheet.rows[header.row] ?? [];
  const lines: ListedLine[] = [];

  const take = (cells: string[], place: Place): void => {
    const row = rowOf(cells, header);
    if (Object.keys(row).length === 0 || isDecoration(cells, headings)) return;
    if (sheet.name === undefined && cells.slice(headings.length).join("") !== "") {
      throw new BadRow("this row has more cells than the header; put quotes round text that holds the separator");
    }
    const owner =
      header.columns.card === undefined ? card : cards.find((name) => name.toLowerCase() === row.card?.toLowerCase());
    if (owner === undefined)
      throw new BadRow(
        `the card ${JSON.stringify(row.card ?? "")} is not in the configuration, which has ${cards.join(", ")}`,
      );
    if (owner !== card) return;
    const line = lineOf(row, layout);
    if (line === undefined) throw new BadRow("this row names no line; give its line, pin or module");
    const earlier = lines.find((each) => each.line === line);
    if (earlier !== undefined) throw new BadRow(`${line.name} is also in row ${earlier.place.line}; keep one`);
    const parsed = lineSchema.safeParse(settingsOf(row));
    for (const { message } of parsed.error?.issues ?? []) report(place, message);
    if (parsed.success) lines.push({ line, place, entry: parsed.data, isOutput: isOutput(row) });
  };

  for (const [index, cells] of sheet.rows.entries()) {
    const place = { file, line: index + 1 };
    try {
      if (index > header.row) take(cells, place);
    } catch (error) {
      if (!(error instanceof BadRow)) throw error;
      report(place, error.message);
    }
  }
  return { lines, ignoredColumns: header.ignored };
}
