/**
 * The loop check's buttons. While one is held, the page renews a test pulse, which the scan ends by itself. Requests can
 * be delayed and can pass each other, so each press has a name, and a press that is over never switches its output again.
 */
import { briefText } from "../control/auditTrail.ts";
import type { Command, Request } from "../control/control.ts";
import { refusal } from "../control/outcomes.ts";
import { boolean, call, double, NO_SUCH_LINE } from "./commands.ts";
import { levelOf, type Lines } from "./lines.ts";

/** An output outlasts a lost connection by at most this. */
export const TEST_PULSE_MS = 1000;
/** Far more than can be pressed while one request is on its way. */
const MAX_PRESSES = 1000;

const IS_OVER = refusal("BadInvalidState", "the test pulse has ended; press the button again");

export class Holds {
  readonly #lines: Lines;
  /** When the pulse of each press ends, by `performance.now()`. The oldest is first. */
  readonly #endsMs = new Map<string, number>();

  constructor(lines: Lines) {
    this.#lines = lines;
  }

  #note(press: string, endMs: number): void {
    this.#endsMs.delete(press);
    this.#endsMs.set(press, endMs);
    const [oldest = ""] = this.#endsMs.keys();
    if (this.#endsMs.size > MAX_PRESSES) this.#endsMs.delete(oldest);
  }

  /** Starts the pulse of a press, or renews it. */
  hold(press: string, id: string, value: boolean): Request {
    const cardLine = this.#lines.get(id);
    const action = call(briefText(id), "TestPulse", [boolean(value), double(TEST_PULSE_MS)]);
    if (cardLine === undefined) return { action, command: NO_SUCH_LINE };
    const { card, line } = cardLine;
    const prepare: Command["prepare"] = () => {
      const nowMs = performance.now();
      const endMs = this.#endsMs.get(press);
      // A client's write ends a test pulse too, and a renewal must not undo that write.
      if (endMs !== undefined && (nowMs >= endMs || levelOf(cardLine) === Number(!value))) return IS_OVER;
      this.#note(press, nowMs + TEST_PULSE_MS);
      return { operation: card.testPulse(line, value, TEST_PULSE_MS) };
    };
    return { action, command: { kind: "testPulse", card, prepare } };
  }

  release(press: string, id: string): Request {
    const cardLine = this.#lines.get(id);
    const action = call(briefText(id), "EndTestPulse", []);
    if (cardLine === undefined) return { action, command: NO_SUCH_LINE };
    const { card, line } = cardLine;
    const prepare: Command["prepare"] = () => {
      this.#note(press, -Infinity);
      return { operation: card.endTestPulse(line) };
    };
    return { action, command: { kind: "testPulse", card, prepare } };
  }
}
