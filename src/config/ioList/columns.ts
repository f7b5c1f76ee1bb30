/** Finds the header of an I/O list, and what each column means. */
import { distance } from "../values.ts";

/** The headings for each field, bare of case, spaces and signs. Where a sheet has two, the earlier group wins. */
const HEADINGS = {
  line: [
    ["line", "ioline"],
    ["channel", "address", "ioaddress", "point", "iopoint"],
  ],
  connector: [["connector", "cn"], ["rack"]],
  pin: [["pin", "connectorpin"]],
  module: [
    ["module", "rackmodule"],
    ["position", "slot"],
  ],
  card: [["card"]],
  direction: [
    ["direction", "dir", "inout"],
    ["iotype", "io", "type"],
  ],
  tag: [["tag", "tagname"], ["symbol"], ["name", "signal", "signalname"]],
  description: [
    ["description", "desc"],
    ["function", "service"],
    ["comment", "comments"],
  ],
  invert: [["invert", "inverted"]],
  initial: [["initial", "initialstate", "initialvalue"]],
  safe: [["safe", "safestate", "safevalue", "failsafe", "failsafestate"]],
  debounce: [["debounce"]],
  stretch: [["stretch"]],
  normal: [["alarmnormal", "normal", "normalstate"]],
  severity: [["alarmseverity", "severity"]],
  message: [["alarmmessage", "alarmtext", "message"]],
  delay: [["alarmdelay", "delay"]],
} as const;

export type Field = keyof typeof HEADINGS;

/** A slip in one of these headings would change what a line does in silence, so it is not taken for an extra column. */
const VITAL: Field[] = ["invert", "initial", "safe", "debounce", "stretch"];

export interface Header {
  /** Counted from 0. */
  row: number;
  /** `unit` is from a heading such as "Debounce (ms)". */
  columns: Partial<Record<Field, { index: number; unit: string }>>;
  ignored: string[];
  mistakes: string[];
}

function bare(heading: string): { word: string; unit: string } {
  const [, words = heading, unit = ""] =
    /^(.*?)[\s_]*[([\s_/](ms|us|[\u00b5\u03bc]s|s|min)[)\]]?$/i.exec(heading) ?? [];
  return { word: words.toLowerCase().replace(/\(.*\)|\b(no|nr|number)\b|[^a-z]/g, ""), unit };
}

function headerOf(cells: string[], row: number): Header {
  const header: Header = { row, columns: {}, ignored: [], mistakes: [] };
  const headings = cells.map((text, index) => ({ text, index, ...bare(text.slice(0, 80).normalize("NFKC")) }));
  for (const [field, groups] of Object.entries(HEADINGS) as [Field, readonly (readonly string[])[]][]) {
    const [first, second] =
      groups.map((group) => headings.filter(({ word }) => group.includes(word))).find((found) => found.length > 0) ??
      [];
    if (first !== undefined) header.columns[field] = first;
    if (first && second)
      header.mistakes.push(`the columns "${first.text}" and "${second.text}" both give the ${field}; rename one`);
  }
  const used = Object.values(header.columns).map(({ index }) => index);
  for (const { text, word } of headings.filter(({ text, index }) => text !== "" && !used.includes(index))) {
    const isNear = (known: string): boolean =>
      distance(known, word) <= (known.length > 6 ? 2 : 1) || word.startsWith(known);
    const meant = VITAL.find(
      (field) => header.columns[field] === undefined && HEADINGS[field][0].some(isNear) && !word.startsWith("safety"),
    );
    if (meant === undefined) header.ignored.push(text);
    else
      header.mistakes.push(`the column "${text}" is close to "${meant}"; call it that, or something quite different`);
  }
  return header;
}

export const sizeOf = ({ columns }: Header): number => Object.keys(columns).length;

/** The first row that names both a line and something to say of it. A title above it names at most one. */
export function findHeader(rows: string[][]): Header | undefined {
  for (const [row, cells] of rows.slice(0, 100).entries()) {
    const header = headerOf(cells, row);
    const { line, pin, module } = header.columns;
    if ((line ?? pin ?? module) !== undefined && sizeOf(header) > 1) return header;
  }
  return undefined;
}
