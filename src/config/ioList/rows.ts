/** One row of an I/O list, as a line and its settings. */
import { findByName, LINES_PER_CONNECTOR, type Layout, type Line } from "../../io/layout.ts";
import type { Field } from "./columns.ts";

/** A field's text, or undefined where its cell is empty. */
export type Row = Partial<Record<Field, string>>;

export class BadRow extends Error {}

function numberIn(text: string, what: string, prefix: string): number {
  const digits = new RegExp(`^(?:${prefix})?[\\s.#:-]*(\\d{1,3})(?:[.,]0+)?$`, "i").exec(text)?.[1];
  if (digits === undefined) throw new BadRow(`${JSON.stringify(text)} is no ${what} number`);
  return Number(digits);
}

function connectorOf(text: string | undefined, { connectors }: Layout): Line[] {
  if (text === undefined && connectors.length > 1)
    throw new BadRow("this card has several connectors; give the row's in a Connector column");
  const number = text === undefined ? 1 : numberIn(text, "connector", "cn|connector|rack");
  const connector = connectors[number - 1];
  if (connector === undefined)
    throw new BadRow(`there is no connector ${number}; this card has 1 to ${connectors.length}`);
  return connector.ports.flatMap((port) => port.lines);
}

function byPin(lines: Line[], text: string): Line {
  const pin = numberIn(text, "pin", "pin");
  const line = lines.find((each) => each.pin === pin);
  if (line === undefined) throw new BadRow(`pin ${pin} carries no line; those are the odd pins from 1 to 47`);
  return line;
}

function byModule(lines: Line[], text: string): Line {
  const module = numberIn(text, "module", "m|mod|module");
  const line = lines[module];
  if (line === undefined)
    throw new BadRow(`there is no module ${module}; a rack counts from 0 to ${LINES_PER_CONNECTOR - 1}`);
  return line;
}

function byName(text: string, layout: Layout): Line {
  const [, connector, kind = "", number = ""] =
    /^(?:cn|rack)\s*(\d)[\s,.:/-]+(pin|m|mod|module)?\s*(\d+)$/i.exec(text) ?? [];
  if (connector !== undefined) {
    const isModule = /^m/i.test(kind) || (kind === "" && /^rack/i.test(text));
    return (isModule ? byModule : byPin)(connectorOf(connector, layout), number);
  }
  const line = findByName(layout.lines, text.replace(/[\s._-]/g, ""));
  if (line !== undefined) return line;
  throw new BadRow(
    `${JSON.stringify(text)} is not a line of this card; write one from P1A0 to ${String(layout.lines.at(-1)?.name)}, or "CN1 pin 47"`,
  );
}

/** Undefined for a row that names no line. One that names it in several ways must agree with itself. */
export function lineOf(row: Row, layout: Layout): Line | undefined {
  const named = row.line === undefined ? undefined : byName(row.line, layout);
  const connector = (): Line[] => connectorOf(row.connector ?? (named && String(named.connector + 1)), layout);
  const [first, ...others] = [
    named,
    row.pin && byPin(connector(), row.pin),
    row.module && byModule(connector(), row.module),
  ].filter((line) => typeof line === "object");
  const other = others.find((line) => line !== first);
  if (first && other)
    throw new BadRow(`this row names both ${first.name} and ${other.name}; correct its line, pin or module`);
  if (first && !connector().includes(first))
    throw new BadRow(`${first.name} is not on connector ${String(row.connector)}`);
  return first;
}

/** Undefined where the cell says something else, as a Type column may. */
export function isOutput({ direction = "" }: Row): boolean | undefined {
  if (/^(d?o|q|out|(digital )?output|odc\w*|oac\w*)$/i.test(direction)) return true;
  return /^(d?i|in|(digital )?input|idc\w*|iac\w*)$/i.test(direction) ? false : undefined;
}

const BITS: Partial<Record<string, boolean>> = {
  1: true,
  x: true,
  y: true,
  yes: true,
  true: true,
  0: false,
  n: false,
  no: false,
  false: false,
};

/** As `lines:` has them. What is not understood is passed on, for that schema to refuse. */
export function settingsOf(row: Row): Record<string, unknown> {
  const bit = (text: string | undefined): unknown => BITS[text?.toLowerCase() ?? ""] ?? text;
  const present = (entries: object): object =>
    Object.fromEntries(Object.entries(entries).filter(([, value]) => value !== undefined));
  const { tag, description, debounce, stretch, severity, message, delay } = row;
  const alarm = present({ normal: bit(row.normal), severity, message, delay });
  return {
    ...present({
      description,
      debounce,
      stretch,
      invert: bit(row.invert),
      initial: bit(row.initial),
      safe: bit(row.safe),
    }),
    ...(tag !== undefined && !/^\(?(spare|unused|free|n\.?c\.?)\)?$/i.test(tag) && { tag }),
    ...(Object.keys(alarm).length > 0 && { alarm }),
  };
}
