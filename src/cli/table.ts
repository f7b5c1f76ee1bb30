import { printable } from "../common/printable.ts";

const letters = new Intl.Segmenter();
const widthOf = (text: string): number => (/^[ -~]*$/.test(text) ? text.length : [...letters.segment(text)].length);

/** Rows as lines, with their columns aligned. No cell is cut short, and a column with no content is left out. */
export function table(rows: readonly (readonly string[])[], headings?: readonly string[]): string {
  const used = (rows[0] ?? []).flatMap((_, column) => (rows.some((row) => row[column] !== "") ? [column] : []));
  const cells = [...(headings ? [headings] : []), ...rows].map((row) => used.map((at) => printable(row[at] ?? "")));
  const widths = used.map((_, at) => Math.max(...cells.map((row) => widthOf(row[at] ?? ""))));
  const padded = (cell: string, at: number): string => cell + " ".repeat((widths[at] ?? 0) - widthOf(cell));
  return cells.map((row) => row.map(padded).join("  ").trimEnd()).join("\n");
}
