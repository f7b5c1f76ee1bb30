/** Makes I/O lists, and reads them as a configuration does. */
import { existsSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import type * as Xlsx from "@e965/xlsx";
import { Mistake } from "../../src/common/failure.ts";
import { parseConfig } from "../../src/config/config.ts";
import type { LineSettings } from "../../src/io/settings.ts";
import { temporaryFolder } from "./process.ts";

export const xlsx: typeof Xlsx = createRequire(import.meta.url)("@e965/xlsx");

/** A cell is a value, or an object of the library's, such as `{ t: "n", v: 0.004, z: "0.00" }`. */
export function workbook(
  sheets: Record<string, unknown[][]>,
  change?: (book: Xlsx.WorkBook) => unknown,
  bookType: Xlsx.BookType = "xlsx",
): Buffer {
  const book = xlsx.utils.book_new();
  for (const [name, rows] of Object.entries(sheets))
    xlsx.utils.book_append_sheet(book, xlsx.utils.aoa_to_sheet(structuredClone(rows)), name);
  change?.(book);
  return xlsx.write(book, { type: "buffer", bookType });
}

/** Edits the XML files in a workbook, for what the library cannot write. */
export function withXml(book: Buffer, edits: Record<string, [RegExp, string][]>): Buffer {
  const zip = xlsx.CFB.read(book, { type: "buffer" });
  for (const [path, replacements] of Object.entries(edits)) {
    let xml = Buffer.from(xlsx.CFB.find(zip, `/xl/${path}`).content).toString();
    for (const [from, to] of replacements) {
      if (!from.test(xml)) throw new Error(`${path} has no ${from}`);
      xml = xml.replace(from, to);
    }
    xlsx.CFB.utils.cfb_add(zip, `/xl/${path}`, Buffer.from(xml));
  }
  return Buffer.from(xlsx.CFB.write(zip, { type: "buffer", fileType: "zip" }));
}

/** A line's settings without the defaults, and with times in milliseconds. */
export function briefly({ tag, folder, description, invert, initial, safe, alarm, ...rest }: LineSettings) {
  const given = (entries: object) => Object.fromEntries(Object.entries(entries).filter(([, value]) => value));
  return given({
    ...{ tag, folder, description, invert, initial, safe },
    debounce: rest.debounceNs / 1e6,
    stretch: rest.stretchNs / 1e6,
    alarm: alarm && {
      severity: alarm.severity,
      ...given({ normal: alarm.normal, message: alarm.message, delay: alarm.delayNs / 1e6 }),
    },
  });
}

export interface Outcome {
  /** The first card's lines that have a setting, by name. */
  lines?: Record<string, object>;
  /** Without those about outputs that are on. */
  warnings?: string[];
  mistakes?: string[];
}

export function outcomeOf(source: string, folder = "/plant"): Outcome {
  const short = (text: string) => text.replaceAll(`${folder}/`, "");
  try {
    const { cards, warnings } = parseConfig(source, join(folder, "plant.yaml"));
    const lines = cards[0].lines.map((each) => [each.line.name, briefly(each)] as const);
    return {
      lines: Object.fromEntries(lines.filter(([, settings]) => Object.keys(settings).length > 0)),
      warnings: warnings.filter((warning) => warning.startsWith(folder)).map(short),
    };
  } catch (error) {
    if (!(error instanceof Mistake)) throw error;
    return { mistakes: short(error.message).split("\n") };
  }
}

let folder: string | undefined;

/** Reads the file "list" for a 24H whose outputs are P1A. `options` are those under `ioList`. */
export function readList(content: string | Buffer, options: object = {}, card: object = {}) {
  if (folder === undefined || !existsSync(folder)) folder = temporaryFolder();
  writeFileSync(join(folder, "list"), content);
  const cards = [
    { model: "24H", device: "simulated", outputs: ["P1A"], ioList: { file: "list", ...options }, ...card },
  ];
  return outcomeOf(JSON.stringify({ cards }), folder);
}

/** What a list gives that is read with these warnings. Each warning is given by a part of it. */
export const reads = (lines: object, ...warnings: string[]) => ({
  lines,
  warnings: warnings.map((part) => expect.stringContaining(part)),
});

export const refused = (...mistakes: string[]) => ({ mistakes: mistakes.map((part) => expect.stringContaining(part)) });
