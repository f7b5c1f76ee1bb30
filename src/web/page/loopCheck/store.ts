/** Keeps the loop check in the browser, so that it outlasts a closed tab, and words its results. */
import { notify } from "../commands.ts";
import { messageOf } from "../dom.ts";
import { isInUse, model, type Card, type Line } from "../model.ts";
import { CheckRecord, type Result, type Subject } from "./record.ts";

const KEY = "loopCheck";

function load(): CheckRecord {
  try {
    return new CheckRecord(localStorage.getItem(KEY));
  } catch (error) {
    notify(`The loop check in this browser cannot be read, and a new one will replace it: ${messageOf(error)}`);
    return new CheckRecord();
  }
}

class Store {
  record = load();
  /** Counts the changes. */
  version = 0;

  constructor() {
    addEventListener("storage", ({ key }) => {
      if (key !== KEY) return;
      this.record = load();
      this.version++;
    });
  }

  save(): void {
    this.version++;
    try {
      localStorage.setItem(KEY, this.record.toString());
    } catch (error) {
      notify(`This browser cannot store the loop check, so print it before you leave: ${messageOf(error)}`);
    }
  }
}

export const store = new Store();

export const subjectOf = (line: Line): Subject => ({ ...line, isOutput: model.stateOf(line).isOutput });

export const resultOf = (line: Line): Result | undefined => store.record.of(subjectOf(line)).result;

/** The lines in use, or all lines of a card that has none in use. */
export const linesToCheck = ({ lines }: Card): Line[] => (lines.some(isInUse) ? lines.filter(isInUse) : lines);

export function verdictOf(line: Line): { className: string; text: string } {
  const result = resultOf(line);
  if (result === undefined) return { className: "verdict open", text: "not checked" };
  if (!result.isPassed) return { className: "verdict failed", text: "✗ failed" };
  return { className: "verdict passed", text: model.stateOf(line).isOutput ? "✓ confirmed" : "✓ changed" };
}

export function summaryOf(lines: Line[]): string {
  const results = lines.flatMap((line) => resultOf(line) ?? []);
  const passed = results.filter(({ isPassed }) => isPassed).length;
  return `${passed} of ${lines.length} passed, ${results.length - passed} failed, ${lines.length - results.length} not checked`;
}
