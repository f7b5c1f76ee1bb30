/** A CSV file or a workbook, as rows of text. */
import { createRequire } from "node:module";
import type * as Xlsx from "@e965/xlsx";
import { parse } from "csv-parse/sync";
import { messageOf, Mistake } from "../../common/failure.ts";
import { decodeText, readBytes } from "../text.ts";

/** A plant's whole list, with many columns, stays far below these. */
export const MAX_LIST_BYTES = 8 * 2 ** 20;
const MAX_UNPACKED_BYTES = 64 * 2 ** 20;
const MAX_ROWS = 20_000;
const MAX_COLUMNS = 200;

export interface Sheet {
  /** Of a workbook's sheet. */
  name?: string;
  /** The first is row 1. Empty rows keep their places. */
  rows: string[][];
}

const ZIP_ENTRY = Buffer.from("PK\x01\x02", "latin1");

/** By the archive's own directory. */
function unpackedSize(zip: Buffer): number {
  let size = 0;
  for (let at = zip.indexOf(ZIP_ENTRY); at >= 0 && at + 28 <= zip.length; at = zip.indexOf(ZIP_ENTRY, at + 4)) {
    size += zip.readUInt32LE(at + 24);
  }
  return size;
}

function readWorkbook(path: string, bytes: Buffer): Sheet[] {
  if (unpackedSize(bytes) > MAX_UNPACKED_BYTES)
    throw new Mistake(`${path}: unpacked, it is over the limit of ${MAX_UNPACKED_BYTES / 2 ** 20} MB`);
  // It is large, and most servers never need it.
  const { read, utils } = createRequire(import.meta.url)("@e965/xlsx") as typeof Xlsx;
  try {
    const { Sheets } = read(bytes, { sheetRows: MAX_ROWS + 1, cellFormula: false, cellHTML: false });
    return Object.entries(Sheets).map(([name, sheet]) => {
      const { e: end } = utils.decode_range(sheet["!ref"] ?? "A1");
      const range = { s: { r: 0, c: 0 }, e: { r: Math.min(end.r, MAX_ROWS), c: Math.min(end.c, MAX_COLUMNS) } };
      return {
        name,
        rows: utils.sheet_to_json<string[]>(sheet, { header: 1, raw: false, defval: "", blankrows: true, range }),
      };
    });
  } catch (error) {
    throw new Mistake(`${path}: the workbook cannot be read (${messageOf(error)}); save it again, with no password`);
  }
}

/** Gives the file as each separator would split it. Only the right one yields a header. */
function readSeparated(path: string, text: string): Sheet[] {
  const problems: string[] = [];
  const sheets = [",", ";", "\t", "|"].flatMap((delimiter) => {
    if (delimiter !== "," && !text.includes(delimiter)) return [];
    try {
      return [
        {
          rows: parse(text, {
            delimiter,
            relax_column_count: true,
            relax_quotes: true,
            ltrim: delimiter !== "\t",
            to: MAX_ROWS + 1,
          }),
        },
      ];
    } catch (error) {
      problems.push(messageOf(error));
      return [];
    }
  });
  if (sheets.length === 0) throw new Mistake(`${path}: this is not CSV (${String(problems[0])}); check its quotes`);
  return sheets;
}

/** The content decides, not the name: a workbook is a zip archive, or an older compound file. */
export function readSheets(path: string): Sheet[] {
  const bytes = readBytes(path, MAX_LIST_BYTES);
  const isWorkbook = ["504b0304", "d0cf11e0"].includes(bytes.toString("hex", 0, 4));
  const sheets = isWorkbook ? readWorkbook(path, bytes) : readSeparated(path, decodeText(bytes, path));
  if (sheets.some(({ rows }) => rows.slice(MAX_ROWS).flat().join("") !== ""))
    throw new Mistake(`${path}: it is over the limit of ${MAX_ROWS} rows`);
  return sheets;
}
