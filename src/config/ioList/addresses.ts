/** The ways in which a row names its line. */
import { LINES_PER_CONNECTOR, type Layout, type Line } from "../../io/layout.ts";
import type { Field } from "./headings.ts";

/** A row that cannot be read. The message says why, and what to do. */
export class BadRow extends Error {}

/** What a cell says of a line's place. Both parts count from 0. */
export interface Position {
  connector?: number;
  shift?: number;
}

export const ADDRESS_FIELDS: readonly Field[] = ["line", "pin", "module", "bit", "channelFrom0", "channelFrom1"];

const FULL_NAME = /^(?:([a-z][\w-]*)[.:/])?p[\s._-]*(\d)[\s._-]*([a-c])[\s._-]*(\d)$/i;
const SHORT_NAME = /^p([a-c])[._]?(\d)$/i;
const PLACE_NAME = /^(?:cn|rack)\s*(\d)[\s,.:/-]+(pin|m|mod|module)?\s*(\d+)$/i;

/** Such as P1A0, Card0.P1A0 or "CN1 pin 47", whether or not the card has that line. */
export function isLineName(text: string): boolean {
  const plain = text.length < 80 ? text.normalize("NFKC") : "";
  return FULL_NAME.test(plain) || PLACE_NAME.test(plain);
}

/** Such as PA0. Only under a heading that says so, since PB1 is also a common tag for a push button. */
export function isShortLineName(text: string): boolean {
  return SHORT_NAME.test(text);
}

/** Also a name with a slip in it, such as PIA0 or P1A10. */
export function resemblesLineName(text: string): boolean {
  return (
    isLineName(text) ||
    /^(p[\s._-]*[\dil]?[\s._-]*[a-z]{1,2}[\s._-]*[\do]{1,2}|p\s*\d.{0,4}|(cn|rack)\s*\d\W+\w*\s*\d+)$/i.test(text)
  );
}

export function isPlcAddress(text: string): boolean {
  return /^(%[a-z]{1,2}\s?\d+(\.\d+)*|[iqea]x?\s?\d+\.\d)$/i.test(text);
}

/** The card in a name such as Card0.P1A0. */
export function cardInLineName(text: string): string | undefined {
  return FULL_NAME.exec(text)?.[1];
}

const numberAfter = (prefixes: string): RegExp =>
  new RegExp(`^(?:(?:${prefixes})[\\s.#:-]*|#\\s*)?(\\d{1,3})(?:[.,]0+)?$`, "i");

const NUMBERS = {
  connector: numberAfter("cn|connector|rack"),
  pin: numberAfter("pin"),
  module: numberAfter("m|mod|module"),
  bit: numberAfter("bit"),
  channel: numberAfter("ch|channel"),
};

type Counted = keyof typeof NUMBERS;

export function numberIn(text: string, what: Counted): number | undefined {
  const digits = NUMBERS[what].exec(text.normalize("NFKC"))?.[1];
  return digits === undefined ? undefined : Number(digits);
}

function needNumber(text: string, what: Counted): number {
  const number = numberIn(text, what);
  if (number === undefined) throw new BadRow(`${JSON.stringify(text)} is no ${what} number`);
  return number;
}

export function isSupplyPin(text: string): boolean {
  const pin = numberIn(text, "pin") ?? 0;
  return pin > 0 && pin <= 50 && (pin % 2 === 0 || pin === 49);
}

function byPin(text: string): Position {
  const pin = needNumber(text, "pin");
  if (pin % 2 === 0 || pin > 47) throw new BadRow(`pin ${pin} carries no line; those are the odd pins from 1 to 47`);
  return { shift: (47 - pin) / 2 };
}

function byModule(text: string): Position {
  const shift = needNumber(text, "module");
  if (shift >= LINES_PER_CONNECTOR)
    throw new BadRow(`there is no module ${shift}; a rack counts from 0 to ${LINES_PER_CONNECTOR - 1}`);
  return { shift };
}

const PORT = /^(?:port|p)?\s*(\d)?\s*([a-c])\s*([ul])?$/i;

export function isPortName(text: string): boolean {
  return PORT.test(text);
}

function byPort(port: string, bitText: string): Position {
  const [, connector, letter, half] = PORT.exec(port.toUpperCase()) ?? [];
  if (letter === undefined || (half !== undefined && letter !== "C"))
    throw new BadRow(`${JSON.stringify(port)} is no port; write A, B or C, or a name such as P1A`);
  const bit = needNumber(bitText, "bit");
  const [first, last] = half === "U" ? [4, 7] : half === "L" ? [0, 3] : [0, 7];
  if (bit < first || bit > last) throw new BadRow(`port ${port} has no bit ${bit}; its bits are ${first} to ${last}`);
  return {
    connector: connector === undefined ? undefined : Number(connector) - 1,
    shift: "ABC".indexOf(letter) * 8 + bit,
  };
}

/** Beside a connector, a channel counts within it. Otherwise it counts through the whole card. */
function byChannel(text: string, first: number, hasConnector: boolean, layout: Layout): Position {
  const index = needNumber(text, "channel") - first;
  const count = hasConnector ? LINES_PER_CONNECTOR : layout.lines.length;
  if (index < 0 || index >= count)
    throw new BadRow(`there is no channel ${text}; they count from ${first} to ${count - 1 + first}`);
  return hasConnector
    ? { shift: index }
    : { connector: Math.floor(index / LINES_PER_CONNECTOR), shift: index % LINES_PER_CONNECTOR };
}

/** Undefined for a text that is no name of a line on any card. */
function byName(typed: string): Position | undefined {
  const text = typed.normalize("NFKC");
  const [, place, kind = "", number = ""] = PLACE_NAME.exec(text) ?? [];
  if (place !== undefined) {
    const isModule = /^m/i.test(kind) || (kind === "" && /^rack/i.test(text));
    return { connector: Number(place) - 1, ...(isModule ? byModule : byPin)(number) };
  }
  const [, , connector, letter = "", bit = ""] = FULL_NAME.exec(text) ?? [];
  const [, shortLetter, shortBit = ""] = SHORT_NAME.exec(text) ?? [];
  if (connector !== undefined && Number(bit) < 8) return byPort(connector + letter, bit);
  return shortLetter === undefined ? undefined : byPort(shortLetter, shortBit);
}

/** The same, for a look at a whole column. */
export function positionOfName(text: string): Position | undefined {
  try {
    return byName(text);
  } catch (error) {
    if (error instanceof BadRow) return undefined;
    throw error;
  }
}

function needName(text: string, layout: Layout): Position {
  const position = byName(text);
  const { connector = 0 } = position ?? {};
  if (position !== undefined && layout.connectors[connector] !== undefined) return position;
  const what = isPlcAddress(text)
    ? "is an address in a PLC, and not a line of this card"
    : "is not a line of this card";
  throw new BadRow(
    `${JSON.stringify(text)} ${what}; write one from P1A0 to ${String(layout.lines.at(-1)?.name)}, or "CN1 pin 47"`,
  );
}

/** `textsOf` gives a field's filled cells. A row that names its line in several ways must agree with itself. */
export function lineOf(textsOf: (field: Field) => string[], layout: Layout): Line {
  const [[connectorText], [port], [bit]] = [textsOf("connector"), textsOf("port"), textsOf("bit")];
  const positions = [
    ...textsOf("line").map((text) => needName(text, layout)),
    ...textsOf("pin").map(byPin),
    ...textsOf("module").map(byModule),
    ...(port === undefined || bit === undefined ? [] : [byPort(port, bit)]),
    ...textsOf("channelFrom0").map((text) => byChannel(text, 0, connectorText !== undefined, layout)),
    ...textsOf("channelFrom1").map((text) => byChannel(text, 1, connectorText !== undefined, layout)),
  ];
  const given = connectorText === undefined ? undefined : needNumber(connectorText, "connector") - 1;
  const usual = given ?? positions.find((each) => each.connector !== undefined)?.connector;
  const [first, ...others] = positions.map(({ connector = usual, shift }) => {
    if (connector === undefined && layout.connectors.length > 1)
      throw new BadRow("this card has several connectors; give the row's in a Connector column");
    const line = layout.lines.find((each) => each.connector === (connector ?? 0) && each.shift === shift);
    if (line !== undefined) return line;
    throw new BadRow(`there is no connector ${(connector ?? 0) + 1}; this card has 1 to ${layout.connectors.length}`);
  });
  if (first === undefined) throw new BadRow("this row names no line; give its line, pin or module");
  const other = others.find((line) => line !== first);
  if (other) throw new BadRow(`this row names both ${first.name} and ${other.name}; correct its line, pin or module`);
  if (given !== undefined && given !== first.connector)
    throw new BadRow(`${first.name} is not on connector ${String(connectorText)}`);
  return first;
}
