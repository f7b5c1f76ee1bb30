/**
 * The oracle for one card's loads, after docs/safety.md and docs/hardware.md. It has two rules. A load comes on only
 * for a reason that stands at that write. And once a step is over, the loads are as the documents say.
 */
import { ALL, intersection, namesIn, union, type Lines } from "./lines.ts";
import type { CardPlan } from "./plan.ts";
import type { Entry, Wiring } from "./trace.ts";

export type Answer = "yes" | "no" | "maybe";

/** The data is back after so many accesses: see "Control writes". */
const GLITCH_WRITES = 3;

export class Loads {
  readonly #wiring: Wiring;
  /** As the trace shows them. */
  on = 0n;
  outputs = 0n;
  /** The settings last served. After a start that was cut short, each connector may have either. */
  served: Pick<CardPlan, "safeOn" | "hold" | "reconfigure">[] = [{ safeOn: 0n, hold: 0n, reconfigure: false }];
  /** False where a `hold` line's level "is not known", so that it may go off. */
  knowsLevels = true;
  /** Whether the card was tripped before its last reload, and so keeps the safe values from before that. */
  keepsOldSafeValues = false;
  /** The lines in a pulse or a train, which a stop or a fault ends even where they hold. */
  pulsing = 0n;
  trains = 0n;

  /** What this step allows: who may write at all, the loads that may come on, and the connectors' control words. */
  writers: Entry["writer"][] = [];
  asked = 0n;
  mayControl = 0n;
  /** What this step must lead to: the loads that must be on, those that may be, and the directions. */
  must = 0n;
  may = 0n;
  directions: Lines | undefined;
  /** The connectors whose control word this step has written, and whether it has written anything. */
  controlled = 0n;
  wasWritten = false;

  /** The loads that a control word has switched on, and off, until their data is back. */
  #glitched = 0n;
  #dipped = 0n;
  #writesToMend = 0;

  constructor(wiring: Wiring) {
    this.#wiring = wiring;
  }

  get #safeOn() {
    return union(this.served.map(({ safeOn }) => safeOn));
  }

  #judgeControl({ writer, lines, on, outputs }: Entry, reasoned: Lines) {
    if (writer !== "server") throw new Error(`the ${writer} wrote a control word`);
    if (lines & ~this.mayControl)
      throw new Error("the server wrote a control word that docs/hardware.md does not list");
    this.controlled |= lines;
    const { controlClearsLatches, inputIgnoresWrites, activeLow } = this.#wiring;
    // Where an input's latch cannot be loaded, no driver can choose a new output's first level.
    const glitches =
      (controlClearsLatches ? lines & activeLow : 0n) | (inputIgnoresWrites ? outputs & ~this.outputs : 0n);
    this.#glitched |= on & ~this.on & glitches & ~reasoned;
    this.#dipped = controlClearsLatches ? this.on & ~on & outputs : 0n;
    this.#writesToMend = GLITCH_WRITES;
  }

  #judgeWrite(entry: Entry) {
    const { writer, lines, on } = entry;
    if (!this.writers.includes(writer)) throw new Error(`the ${writer} wrote to a card that it must leave alone`);
    if (entry.violations > 0) throw new Error("a real card might not forgive that write");
    this.wasWritten = true;
    // The guardian may finish the command that the server died in.
    const commanded = writer === "command" ? 0n : this.asked | this.#dipped | (writer === "server" ? this.trains : 0n);
    const reasoned = this.#safeOn | commanded;
    if (entry.isControl) this.#judgeControl(entry, reasoned);
    const unasked = on & ~this.on & ~reasoned & ~this.#glitched;
    if (unasked) throw new Error(`the ${writer} switched on, with no reason: ${namesIn(unasked)}`);
    this.#glitched &= on;
    if (entry.isControl) return;
    this.#dipped &= ~lines;
    this.#glitched &= ~(lines & reasoned);
    if (writer !== "server" || this.#writesToMend === 0) return;
    this.#writesToMend = lines ? this.#writesToMend - 1 : 0;
    const late = this.#writesToMend === 0 ? this.#glitched & this.controlled : 0n;
    if (late) throw new Error(`these stay on after a control word: ${namesIn(late)}`);
  }

  follow(entry: Entry) {
    if (entry.kind === "write") this.#judgeWrite(entry);
    this.on = entry.on;
    this.outputs = entry.outputs;
    this.#glitched &= entry.on;
  }

  /** These lines take a value, or with "maybe", either that or the one that they had. */
  expect(lines: Lines, on: Lines, isDone: Answer = "yes") {
    if (isDone === "no") return;
    this.must = isDone === "yes" ? (this.must & ~lines) | (on & lines) : this.must & (on | ~lines);
    this.may = (isDone === "yes" ? this.may & ~lines : this.may) | (on & lines);
  }

  expectAnything() {
    [this.must, this.may] = [0n, ALL];
  }

  /** The levels that `hold` lines keep. */
  get #held() {
    const steady = ~this.pulsing & ~this.#glitched;
    return { must: this.knowsLevels ? this.must & steady : 0n, may: this.may & steady };
  }

  expectSafe(isDone: Answer = "yes") {
    if (isDone === "no") return;
    const held = this.#held;
    const must = intersection(this.served.map(({ safeOn, hold }) => safeOn | (hold & held.must)));
    const may = union(this.served.map(({ safeOn, hold }) => safeOn | (hold & held.may)));
    [this.must, this.may] = isDone === "yes" ? [must, may] : [must & this.must, may | this.may];
    if (isDone === "yes") this.pulsing = 0n;
  }

  /** `wereOutputs` is from before the start. */
  expectStart({ outputs, initial, safeOn, hold }: CardPlan, wereOutputs: Lines, appliesInitial: Answer) {
    const values = { yes: [initial], no: [safeOn], maybe: [initial, safeOn] }[appliesInitial];
    const [must, may, held] = [intersection(values), union(values), this.#held];
    const holding = hold & wereOutputs;
    const known = this.knowsLevels ? holding : 0n;
    this.must = outputs & ((must & ~holding) | (held.must & known) | (must & this.must & holding & ~known));
    this.may = outputs & ((may & ~known) | (held.may & holding));
    this.asked = outputs & may & ~known;
    this.directions = outputs;
    this.keepsOldSafeValues = false;
    this.pulsing = 0n;
  }

  /** Says how the loads differ from what is expected, if they do. */
  mismatch() {
    const [unasked, off] = [this.on & ~this.may, this.must & this.outputs & ~this.on];
    const turned = (this.directions ?? this.outputs) ^ this.outputs;
    if (unasked) return `these loads are on, with no reason: ${namesIn(unasked)}`;
    if (off) return `these loads should be on: ${namesIn(off)}`;
    return turned ? `these lines have the wrong direction: ${namesIn(turned)}` : undefined;
  }

  /** Ends a step: the loads are now to stay as they are. */
  settle(isServed: boolean) {
    this.trains &= isServed ? this.pulsing : 0n;
    this.must = this.on & ~this.trains;
    this.may = this.on | this.trains;
    this.writers = isServed ? ["server", "guardian"] : [];
    this.asked = this.mayControl = this.controlled = this.#dipped = 0n;
    this.#writesToMend = 0;
    this.directions = undefined;
    this.wasWritten = false;
  }
}
