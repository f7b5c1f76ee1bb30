/** Finds two values in one `set` that cannot both hold, such as a line's and its port's. It asks no server. */
import { Mistake } from "../../common/failure.ts";
import { quoted } from "../spelling.ts";

export interface Assignment {
  /** As it was typed. */
  name: string;
  /** As Card0.P1A0, also for a tag. */
  subject: string;
  value: unknown;
}

type Demand = [subject: string, value: string];

const PORT_LETTERS = ["A", "B", "C"];
const LINES_PER_PORT = 8;

/** `first` is the number of the lowest line on its card, where P1A0 is 0. */
function levels(card: string, first: number, count: number, bits: number): Demand[] {
  return Array.from({ length: count }, (_, bit) => {
    const port = Math.floor((first + bit) / LINES_PER_PORT);
    const name = `P${Math.floor(port / PORT_LETTERS.length) + 1}${String(PORT_LETTERS[port % PORT_LETTERS.length])}`;
    return [`${card}.${name}${(first + bit) % LINES_PER_PORT}`, String(((bits >> bit) & 1) === 1)];
  });
}

function firstLineOf(connector: string, letter = "A"): number {
  return ((Number(connector) - 1) * PORT_LETTERS.length + PORT_LETTERS.indexOf(letter)) * LINES_PER_PORT;
}

/** What an assignment asks of each line that it covers, or else of its own variable. */
function demandsOf({ subject, value }: Assignment): Demand[] {
  const [, card = "", member = ""] = /^([\w-]+)\.(.*)$/.exec(subject) ?? [];
  if (member === "Value" && Array.isArray(value))
    return value.flatMap((byte, port) => levels(card, port * LINES_PER_PORT, LINES_PER_PORT, Number(byte)));
  const [, connector] = /^CN(\d)\.Value$/.exec(member) ?? [];
  if (connector !== undefined)
    return levels(card, firstLineOf(connector), PORT_LETTERS.length * LINES_PER_PORT, Number(value));
  const [, number, letter, half] = /^P(\d)([ABC])([UL])?\.Value$/.exec(member) ?? [];
  if (number !== undefined) {
    const count = half === undefined ? LINES_PER_PORT : LINES_PER_PORT / 2;
    return levels(card, firstLineOf(number, letter) + (half === "U" ? count : 0), count, Number(value));
  }
  const [, line] = /^(P\d[ABC]\d)\.PulseMs$/.exec(member) ?? [];
  const own: Demand = [subject, JSON.stringify(value)];
  // A pulse leaves its line neither on nor off. A width of 0 only cancels one.
  return line === undefined || value === 0 ? [own] : [own, [`${card}.${line}`, "pulse"]];
}

/** The server would let the later one win, and answer Good to both. */
export function refuseContradictions(assignments: readonly Assignment[]): void {
  const earlier = new Map<string, { name: string; value: string }>();
  for (const assignment of assignments) {
    const { name } = assignment;
    for (const [subject, value] of demandsOf(assignment)) {
      const other = earlier.get(subject) ?? { name, value };
      if (other.value !== value)
        throw new Mistake(
          `${subject} is named twice, with different values, by ${quoted(other.name)} and ${quoted(name)}; keep one`,
        );
      earlier.set(subject, other);
    }
  }
}
