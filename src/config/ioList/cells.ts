/** The cells of a CSV file or a workbook, as a person sees them, with what that view hides. */
import { uncell } from "../../common/csv.ts";

/** A plant's whole list, with many columns, stays far below these. */
export const MAX_ROWS = 20_000;
export const MAX_COLUMNS = 200;
export const MAX_CELLS = 1_000_000;

export interface Cell {
  /** As it is shown. Empty for a dash or "n/a". */
  text: string;
  /** The same, but a number has all of its digits. */
  exact: string;
  /** Why the cell has no value that can be trusted, as the end of a sentence. */
  fault?: string;
  /** Why the text is not the name that someone typed, as the end of a sentence. */
  mangled?: string;
  /** As it stood in a CSV file, if it has tabs. They may have been meant as separators. */
  tabbed?: string;
  /** For a part of a merged cell other than the first: where that one is, counted from 0. */
  origin?: { row: number; column: number };
}

export interface Sheet {
  /** Of a workbook's sheet. */
  name?: string;
  /** Of a CSV file. */
  separator?: string;
  /** The first is row 1. Empty rows keep their places. */
  rows: Cell[][];
  /** Whether check boxes or lists float above the cells. */
  hasControls?: boolean;
  hidden?: { sheet: boolean; rows: Set<number>; columns: Set<number> };
}

export const EMPTY: Cell = { text: "", exact: "" };

/** As Excel and LibreOffice write them into a CSV file, in our four languages. */
const ERROR_TEXT =
  /^(#(n\/[ad]|nv|[¡¿]?(ref|bezug|value|wert|valeur|valor|div\/0|name|nom|nombre|null?|nulo|num|núm|zahl|spill|calc|error)[!?])|#{3,}|err:\d{3})$/i;

export function cleanText(typed: string): string {
  const text = uncell(typed.replace(/[\u200b\ufeff]/g, "").trim()).replace(/\s+/g, " ");
  return /^(-+|\u2013|\u2014|n\/a)$/i.test(text) ? "" : text;
}

export function textCell(typed: string): Cell {
  const text = cleanText(typed);
  if (text === "") return EMPTY;
  return ERROR_TEXT.test(text) ? { text, exact: text, fault: `holds the error ${text}` } : { text, exact: text };
}

export function isFilled({ exact, fault }: Cell): boolean {
  return exact !== "" || fault !== undefined;
}

/** The cells that someone filled in this very row and place. */
export function ownCells(row: readonly Cell[]): Cell[] {
  return row.filter((cell) => isFilled(cell) && cell.origin === undefined);
}

/** "A" for 0, and "AA" for 26. */
export function columnLetters(index: number): string {
  return (index < 26 ? "" : columnLetters(Math.floor(index / 26) - 1)) + String.fromCharCode(65 + (index % 26));
}
