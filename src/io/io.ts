import { EventEmitter } from "node:events";
import { mkdirSync } from "node:fs";
import { open } from "node:fs/promises";
import { Engine, type Change, type Refusals, type ScanSettings } from "../engine/engine.ts";
import type { GuardianSettings } from "../engine/guardian.ts";
import type { Lateness } from "../engine/lateness.ts";
import type { Operation } from "../engine/operations.ts";
import type { Loss, Result, Statistics, Time } from "../engine/records.ts";
import { Failure, messageOf } from "../failure.ts";
import { Card } from "./card.ts";
import { cardConfigOf, fileStemOf, onCard, type CardSettings, type Places } from "./settings.ts";
import { TallyFile } from "./tallyFile.ts";

export type { Figures } from "../engine/figures.ts";
export { now } from "../engine/records.ts";
export type { GuardianSettings, Operation, Refusals, Result, ScanSettings, Time };
export type { CounterState, InterruptsState, PortsState } from "../engine/records.ts";

interface IoEvents {
  started: [Refusals];
  statistics: [Statistics, Time];
  loss: [Loss];
  /** Something that only the log can tell. */
  trouble: [string];
}

function makeDataDir({ dataDir }: Places): void {
  try {
    mkdirSync(dataDir, { recursive: true });
  } catch (error) {
    throw new Failure(`cannot make dataDir (${messageOf(error)}); name a folder that this user may write`);
  }
}

/** A store into a mapped file survives the process at once, but a power loss only after this. */
async function flushToDisk(path: string): Promise<void> {
  const file = await open(path, "r");
  await file.datasync().finally(() => file.close());
}

/** Sets a card's outputs safe with no server. What the next start makes of `initial` does not change. */
export function makeSafe(card: CardSettings, places: Places): void {
  const engine = new Engine({ periodNs: 1, priority: 0, cpu: undefined, lockMemory: false }, () => undefined);
  try {
    onCard(card, () => {
      const config = cardConfigOf(card, places);
      makeDataDir(places);
      engine.addCard(config);
      if (!engine.makeSafe()) throw new Failure("the card does not answer, so its outputs were not set safe");
    });
  } finally {
    engine.close("clean");
  }
}

/** Every card of a server, and the scan that serves them. */
export class Io extends EventEmitter<IoEvents> {
  readonly scan: ScanSettings;
  readonly cards: readonly Card[];
  /** The scan's own time of the change being delivered. Unlike UTC, it never steps. */
  monotonicNs = 0;
  readonly #engine: Engine;
  readonly #tallyFiles: TallyFile[];
  readonly #earlyTroubles: string[] = [];

  /** Opens and locks the cards. No pin moves before `start`. */
  constructor(scan: ScanSettings, cards: readonly CardSettings[], places: Places) {
    super();
    this.setMaxListeners(0);
    const configs = cards.map((card) => [card, onCard(card, () => cardConfigOf(card, places))] as const);
    makeDataDir(places);
    this.scan = scan;
    this.#engine = new Engine(scan, (change) => this.#deliver(change));
    try {
      this.cards = configs.map(([card, config], index) => {
        const info = onCard(card, () => this.#engine.addCard(config));
        return new Card(index, card, info, (line) => this.#engine.figuresOf(index, line.index));
      });
      this.#tallyFiles = this.cards.map((card) => {
        const path = `${fileStemOf(card.settings, places)}.counts.json`;
        return new TallyFile(
          card,
          path,
          (line, tally) => this.#engine.restore(card.index, line.index, tally),
          this.#report,
        );
      });
    } catch (error) {
      this.#engine.close("clean");
      throw error;
    }
    for (const [index, [, { statePath }]] of configs.entries()) {
      this.cards[index]?.on("trip", () => {
        flushToDisk(statePath ?? "").catch((error: unknown) =>
          this.emit("trouble", `a trip may not survive a power loss: ${messageOf(error)}`),
        );
      });
    }
  }

  readonly #report = (trouble: string): void => {
    if (!this.emit("trouble", trouble)) this.#earlyTroubles.push(trouble);
  };

  /** Sets the outputs and starts the scan. Every card has emitted its whole state when this returns. */
  start(guardian?: GuardianSettings): void {
    if (guardian !== undefined) this.#engine.guard(guardian, this.#report);
    this.emit("started", this.#engine.start());
    for (const trouble of this.#earlyTroubles.splice(0)) this.emit("trouble", trouble);
    for (const file of this.#tallyFiles) file.start();
  }

  /** One command: each port is written once. It settles after the cards have emitted what it changed. */
  execute(operations: readonly Operation[]): Promise<Result[]> {
    return this.#engine.execute(operations);
  }

  lateness(): Lateness {
    return this.#engine.lateness();
  }

  /** Lets time pass on the virtual clock. */
  advance(ns: number): void {
    this.#engine.advance(ns);
  }

  /** Sets the outputs safe and releases the cards. Gives those that could not be reached. */
  close(how: "clean" | "crash"): Card[] {
    const unreached = this.#engine.close(how, () => this.#tallyFiles.forEach((file) => file.close()));
    return this.cards.filter((card) => unreached.includes(card.index));
  }

  #deliver(change: Change): void {
    this.monotonicNs = change.monotonicNs;
    if (change.kind === "statistics") {
      this.emit("statistics", change.payload, change.time);
    } else if (change.kind === "loss") {
      this.emit("loss", change.payload);
      for (const card of this.cards)
        if ((change.payload.cards >> card.index) & 1) card.emit("gap", change.payload.since);
    } else {
      // Each kind has the payload that its event declares, which the compiler cannot see across the union.
      (this.cards[change.card] as EventEmitter).emit(change.kind, change.payload, change.time);
    }
  }
}
