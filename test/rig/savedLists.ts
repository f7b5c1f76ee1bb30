/** Random I/O lists of a 48H whose outputs are P1A and P2B, in the forms in which people save them. */
import type { Range } from "@e965/xlsx";
import type { Random } from "../sequences/random.ts";
import { workbook } from "./ioList.ts";

export const CARD = { model: "48H", outputs: ["P1A", "P2B"] };

export interface Settings {
  tag?: string;
  description?: string;
  invert?: true;
  initial?: true;
  safe?: true | "hold";
  debounce?: number;
  alarm?: { severity: number; normal?: true };
}

export type Plant = Record<string, Settings>;

const LINES = [..."12"].flatMap((cn) =>
  [..."ABC"].flatMap((port) => [..."01234567"].map((bit) => `P${cn}${port}${bit}`)),
);
const TAGS = ["Pump", "10-XV-", "=A1+K", "-M", "Hall.Fan.", "Lüfter ", "00", "Total_", "PB", "Rev"];
const TEXTS = ["Fan, east", 'Valve 2"', "Tür; außen", "Output stage", "Type", "Note 4", "Guard | left", "24 V supply"];

const isOutput = (line: string) => /^(P1A|P2B)/.test(line);

function shuffled<T>(random: Random, items: T[]): T[] {
  const keyed = items.map((item) => ({ item, key: random.below(1e6) }));
  return keyed.sort((a, b) => a.key - b.key).map(({ item }) => item);
}

export function randomPlant(random: Random, tags = TAGS): Plant {
  const sometimes = (settings: Settings) => (random.chance(45) ? settings : {});
  const lines = new Set(
    Array.from({ length: 1 + random.below(9) }, () => random.pick([LINES[random.below(8)], random.pick(LINES)])),
  );
  return Object.fromEntries(
    [...lines].map((line, at) => [
      line,
      {
        tag: `${random.pick(tags)}${at}`,
        ...sometimes({ description: random.pick(TEXTS) }),
        ...sometimes({ invert: true }),
        ...(isOutput(line)
          ? { ...sometimes({ initial: true }), ...sometimes({ safe: random.pick([true, true, "hold"] as const) }) }
          : {
              ...sometimes({ debounce: random.pick([0.25, 4, 12.5, 1500]) }),
              ...sometimes({ alarm: { severity: 1 + random.below(1000), ...(random.chance(50) && { normal: true }) } }),
            }),
      },
    ]),
  );
}

const HEADINGS = [
  "line",
  "cn",
  "pin",
  "module",
  "type",
  "tag",
  "text",
  "invert",
  "initial",
  "safe",
  "ms",
  "normal",
  "severity",
];
const WORDS = ["output", "input", "yes", "no", "on", "off", "hold", "spare", "footer"];

/** In the order of HEADINGS and WORDS. Release 2e5da81 knew the first two. */
export const LANGUAGES = [
  "Line,Connector,Pin,Module,Direction,Tag,Description,Invert,Initial,Safe,Debounce (ms),Alarm normal,Alarm severity," +
    "output,input,yes,no,on,off,hold,spare,Revision B",
  "I/O Address,Rack,Pin No.,Rack module,I/O Type,Symbol,Service,Inverted,Initial value,Safe state,Debounce [ms],Normal,Severity," +
    "DO,DI,x,-,1,0,Hold,unused,Page 1",
  "Adresse,Stecker,Pin,Modul,Richtung,BMK,Beschreibung,Negiert,Anfangswert,Sicherer Zustand,Entprellzeit in ms,Ruhezustand," +
    "Schweregrad,Ausgang,Eingang,ja,nein,ein,aus,halten,Reserve,Stand: Mai",
  "Voie,Connecteur,Broche,Module,Sens,Repère,Désignation,Inversé,État initial,Position de repli,Filtrage (ms),État normal," +
    "Gravité,sortie,entrée,oui,non,marche,arrêt,maintien,libre,Indice C",
  "Dirección,Conector,Patilla,Módulo,Tipo,Etiqueta,Descripción,Invertido,Valor inicial,Estado seguro,Antirrebote (ms)," +
    "Estado normal,Severidad,salida,entrada,sí,no,encendido,apagado,mantener,reserva,Página 2",
].map((all) => Object.fromEntries(all.split(",").map((word, at) => [[...HEADINGS, ...WORDS][at], word])));

export type Value = string | number;

export interface Table {
  /** What each column holds: one of HEADINGS, or another word for a column that is not used. */
  keys: string[];
  header: string[];
  rows: Value[][];
  /** The rows that stand above the header, and below the lines. */
  above: Value[][];
  below: Value[][];
}

function tableOf(random: Random, lines: [string, Settings | undefined][], words: Record<string, string>): Table {
  const writesOff = random.chance(50);
  const levelOf = (level: true | "hold" | undefined) =>
    level ? words[level === true ? "on" : level] : writesOff ? words.off : "";
  const spell = random.pick([(line: string) => line, (line: string) => line.toLowerCase().replace(/.$/, ".$&")]);
  const cells = lines.map(([line, settings]): Record<string, Value> => {
    const index = LINES.indexOf(line);
    const { tag = words.spare, description = "", invert, initial, safe, debounce = "", alarm } = settings ?? {};
    return {
      ...{ line: spell(line), cn: 1 + Math.floor(index / 24), pin: 47 - 2 * (index % 24), module: index % 24 },
      ...{ type: isOutput(line) ? words.output : words.input, tag, text: description, ms: debounce },
      invert: invert ? words.yes : writesOff ? words.no : "",
      ...(isOutput(line) && { initial: levelOf(initial), safe: levelOf(safe) }),
      ...(alarm && { normal: levelOf(alarm.normal), severity: alarm.severity }),
      ...{ Cable: `W${index}`, Tested: random.pick(["yes", "no", ""]), Drawing: 2 + random.below(40) },
    };
  });
  const isNeeded = (key: string) => cells.some((row) => (row[key] ?? "") !== "");
  const keys = shuffled(random, [
    ...random.pick([["line"], ["line"], ["cn", "pin"], ["cn", "module"], ["line", "cn", "pin", "module"]]),
    ...HEADINGS.slice(HEADINGS.indexOf("tag")).filter((key) => isNeeded(key) || random.chance(30)),
    ...["type", "Cable", "Tested", "Drawing"].filter(() => random.chance(40)),
  ]);
  const shout = random.chance(25);
  return {
    keys,
    header: keys.map((key) => words[key] ?? key).map((text) => (shout ? text.toUpperCase() : text)),
    rows: cells.map((row) => keys.map((key) => row[key] ?? "")),
    above: random.pick([[], [], [["Cell 7"]], [["Project", "Bottling"], []]]),
    below: random.pick([[], [], [[], [words.footer]], [[], [words.footer, "2026-05-04"]]]),
  };
}

/** One table, or one of inputs and one of outputs. Each has its own language and columns, and perhaps a spare row. */
export function randomTables(random: Random, plant: Plant, languages = LANGUAGES): Table[] {
  const spare = LINES.filter((line) => !(line in plant) && random.chance(2));
  const lines = shuffled(random, [...Object.keys(plant), ...spare]).map((line): [string, Settings | undefined] => [
    line,
    plant[line],
  ]);
  const parts = random.chance(60)
    ? [lines]
    : [true, false].map((side) => lines.filter(([line]) => isOutput(line) === side));
  return parts.filter((part) => part.length > 0).map((part) => tableOf(random, part, random.pick(languages)));
}

const rowsOf = ({ above, header, rows, below }: Table): Value[][] => [...above, header, ...rows, ...below];

export function asCsv(
  random: Random,
  tables: Table[],
  change: (lines: string[], separator: string) => string[] = (lines) => lines,
): Buffer {
  const separator = random.pick([",", ";", "\t", "|"]);
  const [quotesAll, pads, point] = [random.chance(25), random.chance(50), separator === ";" ? "," : "."];
  const rows = tables.flatMap((table, at) => [...(at > 0 ? [[]] : []), ...rowsOf(table)]);
  const width = Math.max(...rows.map((row) => row.length));
  const field = (value: Value = "") => {
    const text = typeof value === "number" ? String(value).replace(".", point) : value;
    return quotesAll || text.includes(separator) || text.includes('"') ? `"${text.replaceAll('"', '""')}"` : text;
  };
  const lines = rows.map((row) =>
    Array.from({ length: pads ? width : row.length }, (_, at) => field(row[at])).join(separator),
  );
  const text = change(lines, separator).join(random.pick(["\n", "\r\n", "\r"]));
  const [mark, encoding] = random.pick([
    ["", "utf8"],
    ["\ufeff", "utf8"],
    ["\ufeff", "utf16le"],
    ["", "latin1"],
  ] as const);
  return Buffer.from(mark + text, encoding);
}

/** Each table has a sheet. Numbers are shown rounded, and equal levels in neighbouring rows may be one merged cell. */
export function asWorkbook(random: Random, tables: Table[]): Buffer {
  const merges: Range[][] = [];
  const sheets = tables.map((table, sheet) => {
    const rows: unknown[][] = rowsOf(table).map((row) =>
      row.map((value) => (typeof value === "number" ? { t: "n", v: value, z: "#,##0" } : value || null)),
    );
    const [c, top] = [table.keys.indexOf("safe"), table.above.length + 1];
    merges[sheet] = [];
    for (let at = 1; c >= 0 && at < table.rows.length; at += 2) {
      if (table.rows[at][c] !== table.rows[at - 1][c] || random.chance(30)) continue;
      merges[sheet].push({ s: { r: top + at - 1, c }, e: { r: top + at, c } });
      rows[top + at][c] = null;
    }
    return [`Part ${sheet + 1}`, rows] as const;
  });
  return workbook(Object.fromEntries(sheets), ({ Sheets }) =>
    sheets.forEach(([name], sheet) => (Sheets[name]["!merges"] = merges[sheet])),
  );
}
