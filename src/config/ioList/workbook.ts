/** The sheets of a workbook. */
import { createRequire } from "node:module";
import type * as Xlsx from "@e965/xlsx";
import { messageOf, Mistake } from "../../common/failure.ts";
import { cleanText, EMPTY, isFilled, MAX_COLUMNS, MAX_ROWS, textCell, type Cell, type Sheet } from "./cells.ts";

const MAX_UNPACKED_BYTES = 64 * 2 ** 20;

/** The merged cells of a sheet cover no more than this many cells that matter. */
const MAX_MERGED_CELLS = 1_000_000;

const ZIP_ENTRY = Buffer.from("PK\x01\x02", "latin1");

/** What the library gives of an xlsx file with `bookFiles` and `cellStyles`, and does not declare. */
interface Book extends Xlsx.WorkBook {
  files?: Record<string, { content?: Uint8Array } | undefined>;
  Styles?: { Fonts?: { strike?: unknown }[]; CellXf?: { fontId?: number }[] };
  Workbook?: Xlsx.WBProps & { CalcPr?: { fullCalcOnLoad?: unknown } };
}

const IS_DATE = "is a date or a time; format it as text, and type it again";
const NO_VALUE = "is a formula that has no stored value; open the workbook in a spreadsheet program and save it";

/** By the archive's own directory. */
function unpackedSize(zip: Buffer): number {
  let size = 0;
  for (let at = zip.indexOf(ZIP_ENTRY); at >= 0 && at + 28 <= zip.length; at = zip.indexOf(ZIP_ENTRY, at + 4)) {
    size += zip.readUInt32LE(at + 24);
  }
  return size;
}

function attributeIn(element: string, name: string): string | undefined {
  return new RegExp(`\\s${name}=["']([^"']*)`).exec(element)?.[1];
}

/** The XML of a sheet. Empty for a workbook that is no xlsx file. */
function xmlOf({ files, Workbook }: Book, index: number): string {
  const text = (path: string): string => Buffer.from(files?.[path]?.content ?? []).toString("latin1");
  const id = (Workbook?.Sheets?.[index] as { id?: string } | undefined)?.id;
  const relations = text("xl/_rels/workbook.xml.rels").split("<");
  const target = attributeIn(relations.find((each) => attributeIn(each, "Id") === id) ?? "", "Target") ?? "";
  return text(target.startsWith("/") ? target.slice(1) : `xl/${target}`);
}

/** The faults that the library passes over, by the cell's address: struck text, and formulas that were never worked out. */
function faultsIn(book: Book, xml: string): Map<string, string> {
  const faults = new Map<string, string>();
  for (const element of xml.split(/<(?:\w+:)?c(?=\s)/)) {
    const tag = element.slice(0, element.indexOf(">") + 1);
    const address = /\sr=["'](\w+)/.exec(tag)?.[1];
    if (address === undefined || tag.endsWith("/>")) continue;
    const font = book.Styles?.CellXf?.[Number(/\ss=["'](\d+)/.exec(tag)?.[1] ?? 0)]?.fontId ?? 0;
    const content = element.split(/<\/(?:\w+:)?c>/, 1).join();
    const value = /<(?:\w+:)?v(?:\s[^>]*)?\/?>([^<]*)/.exec(content)?.[1];
    const hasValue = attributeIn(tag, "t") === "str" ? value !== undefined : Boolean(value);
    if (/<(\w+:)?f[\s/>]/.test(content) && !hasValue) faults.set(address, NO_VALUE);
    else if (book.Styles?.Fonts?.[font]?.strike || STRUCK_PART.test(content)) faults.set(address, STRUCK);
  }
  return faults;
}

const STRUCK = "is struck through; delete what no longer holds, or remove the line through it";

/** In the XML of a text whose parts have fonts of their own. */
const STRUCK_PART = /<(\w+:)?strike(\s+val=["'](1|true)["'])?\s*\/?>/;

/** Whether a format only rounds a number. Others scale it, drop its sign, or put digits beside it. */
function isRounded(value: number, shown: string): boolean {
  const [, whole = "", decimals = ""] = /^(-?[\d,]*)\.?(\d*)/.exec(shown) ?? [];
  const number = Number(`${whole.replaceAll(",", "")}.${decimals}`);
  return Number.isNaN(number) || Math.abs(number - value) <= 0.51 * 10 ** -decimals.length;
}

function numberCell(value: number, shown: string, { f: formula, z: format }: Xlsx.CellObject, xlsx: typeof Xlsx): Cell {
  const text = cleanText(shown);
  // A spreadsheet has 15 digits. What follows them is the noise of binary fractions.
  const digits = String(Number(value.toPrecision(15)));
  if ((xlsx.SSF as { is_date(format: unknown): boolean }).is_date(format ?? "General"))
    // Its seconds alone, as in "2", look like a number.
    return { text, exact: text, [/^[\d.]+$/.test(text) ? "fault" : "mangled"]: IS_DATE };
  if (text === "")
    return value === 0 ? EMPTY : { text, exact: digits, fault: `holds ${digits}, which its format hides` };
  const isScientific = /\dE[+-]\d/.test(text);
  if (!isScientific && !text.includes("%") && !isRounded(value, text))
    return { text, exact: text, fault: `holds ${digits}, but its format shows ${text}; give it a plain format` };
  // A format may add a unit, or show a word in place of the number.
  const exact = isScientific ? digits : text.includes("%") ? text : text.replace(/^-?[\d.,]*\d\.?/, digits);
  const isMangled = isScientific || (formula !== undefined && value === 0);
  return {
    text,
    exact,
    ...(isMangled && { mangled: `was turned into the number ${text}; format it as text, and type it again` }),
  };
}

function cellOf(source: Xlsx.CellObject, fault: string | undefined, book: Book, xlsx: typeof Xlsx): Cell {
  const shown = source.w ?? xlsx.utils.format_cell(source);
  if (source.t === "e") return { text: shown, exact: shown, fault: `holds the error ${shown}` };
  // Some libraries store 0 for every formula, and ask the spreadsheet program to work them out.
  const isPlaceholder =
    source.f !== undefined && source.v === 0 && /^(1|true)$/.test(String(book.Workbook?.CalcPr?.fullCalcOnLoad));
  if (fault === NO_VALUE || isPlaceholder || (source.f !== undefined && source.t === "z"))
    return { ...EMPTY, fault: NO_VALUE };
  if (source.t === "z") return EMPTY;
  if (typeof source.v === "string" && shown === "" && cleanText(source.v) !== "")
    return { ...textCell(source.v), fault: `holds "${cleanText(source.v).slice(0, 60)}", which its format hides` };
  if (STRUCK_PART.test(String(source.r))) return { ...textCell(shown), fault: STRUCK };
  const cell =
    typeof source.v === "number"
      ? numberCell(source.v, shown, source, xlsx)
      : textCell(shown || String(source.v ?? ""));
  return fault !== undefined && isFilled(cell) ? { ...cell, fault } : cell;
}

/** Gives each part of a merged cell the value of its first. */
function spreadMerges(rows: Cell[][], merges: Xlsx.Range[], path: string): void {
  let count = 0;
  for (const { s: start, e: end } of merges) {
    const first = rows[start.r]?.[start.c];
    if (first === undefined || !isFilled(first)) continue;
    const copy = { ...first, origin: { row: start.r, column: start.c } };
    for (const row of rows.slice(start.r, end.r + 1)) {
      for (let column = start.c; column <= Math.min(end.c, MAX_COLUMNS); column++) {
        if (++count > MAX_MERGED_CELLS)
          throw new Mistake(`${path}: it is over the limit of ${MAX_MERGED_CELLS} merged cells`);
        if (row[column] !== first) row[column] = copy;
      }
    }
  }
}

function sheetOf(book: Book, name: string, index: number, path: string, xlsx: typeof Xlsx): Sheet {
  const sheet = book.Sheets[name] ?? {};
  const xml = xmlOf(book, index);
  const faults = faultsIn(book, xml);
  const rows: Cell[][] = [];
  // The range that a file states can be too small, so the cells themselves are walked.
  for (const address of Object.keys(sheet).filter((key) => !key.startsWith("!"))) {
    const cell = cellOf(sheet[address] as Xlsx.CellObject, faults.get(address), book, xlsx);
    if (!isFilled(cell)) continue;
    const { r: row, c: column } = xlsx.utils.decode_cell(address);
    if (row >= MAX_ROWS) throw new Mistake(`${path}: it is over the limit of ${MAX_ROWS} rows`);
    while (rows.length <= row) rows.push([]);
    // One column past the limit is kept, so that a table that is too wide can be refused.
    (rows[row] ?? [])[Math.min(column, MAX_COLUMNS)] = cell;
  }
  spreadMerges(rows, sheet["!merges"] ?? [], path);
  const hiddenIn = (items: ({ hidden?: boolean } | undefined)[] = []): Set<number> =>
    new Set(items.flatMap((item, at) => (item?.hidden === true ? at : [])));
  return {
    name,
    hasControls: /<(\w+:)?control\s/.test(xml),
    rows: rows.map((row) => Array.from(row, (cell: Cell | undefined) => cell ?? EMPTY)),
    hidden: {
      sheet: Boolean(book.Workbook?.Sheets?.[index]?.Hidden),
      rows: hiddenIn(sheet["!rows"]),
      columns: hiddenIn(sheet["!cols"]),
    },
  };
}

export function readWorkbook(path: string, bytes: Buffer): Sheet[] {
  if (unpackedSize(bytes) > MAX_UNPACKED_BYTES)
    throw new Mistake(`${path}: unpacked, it is over the limit of ${MAX_UNPACKED_BYTES / 2 ** 20} MB`);
  // It is large, and most servers never need it.
  const xlsx = createRequire(import.meta.url)("@e965/xlsx") as typeof Xlsx;
  try {
    const book: Book = xlsx.read(bytes, {
      cellHTML: false,
      cellNF: true,
      cellStyles: true,
      sheetStubs: true,
      bookFiles: true,
    });
    return book.SheetNames.map((name, index) => sheetOf(book, name, index, path, xlsx));
  } catch (error) {
    if (error instanceof Mistake) throw error;
    throw new Mistake(`${path}: the workbook cannot be read (${messageOf(error)}); save it again, with no password`);
  }
}
