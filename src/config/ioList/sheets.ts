/** A CSV file or a workbook, as sheets of cells. */
import { parse } from "csv-parse/sync";
import { messageOf, Mistake } from "../../common/failure.ts";
import { decodeText, readBytes } from "../text.ts";
import { isLineName } from "./addresses.ts";
import { isFilled, MAX_CELLS, MAX_COLUMNS, MAX_ROWS, ownCells, textCell, type Cell, type Sheet } from "./cells.ts";
import { meaningOf } from "./headings.ts";
import { readWorkbook } from "./workbook.ts";

export const MAX_LIST_BYTES = 8 * 2 ** 20;

const SEPARATORS = [",", ";", "\t", "|"];

/** The rows at the start of a file that show which separator it has. */
const SAMPLE_ROWS = 200;

/** How well a separator fits: the most headings that it finds in one row, and then the number of line names. */
function fitOf(lines: string[], separator: string): number {
  const rows = lines
    .filter((line) => line.includes(separator))
    .map((line) => line.split(separator, MAX_COLUMNS).map((cell) => cell.replaceAll('"', "").trim()));
  const headings = Math.max(0, ...rows.map((cells) => cells.filter((cell) => meaningOf(cell)).length));
  const names = rows.filter((cells) => cells.some(isLineName)).length;
  return (headings + 2 * Math.sign(names)) * SAMPLE_ROWS + rows.length;
}

/** A quote that is not closed makes one cell of the rows that follow, up to the next quote. */
function swallowsRows(typed: string, separator: string): boolean {
  if (!typed.includes("\n")) return false;
  // The parser leaves the first quote in a cell whose last one stands in the midst of another.
  if (typed.startsWith('"') && typed.includes(separator)) return true;
  return typed.split("\n").some((line, at) => {
    const parts = line.split(separator).map((each) => each.trim());
    const hasNumber = parts.length > (at === 0 ? 3 : 1) && parts.some((each) => /^\d+$/.test(each));
    return hasNumber || (parts.length > 1 && parts.some(isLineName));
  });
}

function separatedCell(typed: string): Cell {
  // This is how a program keeps a spreadsheet from turning 007 into 7.
  const cell = textCell(/^="([^"]*)"$/.exec(typed)?.[1] ?? typed);
  if (/^\d(?:[.,]\d+)?E\+\d\d$/.test(cell.text))
    return {
      ...cell,
      mangled: "looks like a name that a spreadsheet has turned into a number; type it again, as text",
    };
  return typed.includes("\t") && isFilled(cell) ? { ...cell, tabbed: typed } : cell;
}

function readSeparated(path: string, text: string): Sheet {
  const lines = text.split("\n", SAMPLE_ROWS);
  const fits = SEPARATORS.map((each) => fitOf(lines, each));
  const separator = SEPARATORS[fits.indexOf(Math.max(...fits))] ?? ",";
  let records: string[][];
  try {
    // A spreadsheet may add any number of empty rows at the end.
    const end = text.split("\n").findLastIndex((line) => /[^\s,;|]/.test(line)) + 1;
    records = parse(text.split("\n", end).join("\n"), {
      to: MAX_ROWS + 1,
      delimiter: separator,
      relax_column_count: true,
      relax_quotes: true,
      ltrim: separator !== "\t",
    });
  } catch (error) {
    throw new Mistake(`${path}: this is not CSV (${messageOf(error)}); check its quotes`);
  }
  if (records.length > MAX_ROWS) throw new Mistake(`${path}: it is over the limit of ${MAX_ROWS} rows`);
  const open = records.findIndex((record) => record.some((typed) => swallowsRows(typed, separator)));
  if (open >= 0)
    throw new Mistake(`${path}:${open + 1}: a quote in this row is not closed, and hides the next rows; close it`);
  const wide = records.findIndex((record) => record.findLastIndex((typed) => typed.trim() !== "") >= MAX_COLUMNS);
  if (wide >= 0) throw new Mistake(`${path}:${wide + 1}: this row is over the limit of ${MAX_COLUMNS} columns`);
  return { separator, rows: records.map((record) => record.slice(0, MAX_COLUMNS).map(separatedCell)) };
}

/** The content decides, not the name: a workbook is a zip archive, or an older compound file. */
export function readSheets(path: string): Sheet[] {
  const bytes = readBytes(path, MAX_LIST_BYTES);
  const isWorkbook = ["504b0304", "d0cf11e0"].includes(bytes.toString("hex", 0, 4));
  const sheets = isWorkbook ? readWorkbook(path, bytes) : [readSeparated(path, decodeText(bytes, path))];
  const count = sheets.flatMap(({ rows }) => rows).reduce((sum, row) => sum + ownCells(row).length, 0);
  if (count > MAX_CELLS) throw new Mistake(`${path}: it is over the limit of ${MAX_CELLS} filled cells`);
  return sheets;
}
