import { EventEmitter } from "node:events";
import { mkdirSync } from "node:fs";
import { Engine, type Change, type Refusals, type ScanSettings } from "../engine/engine.ts";
import type { Operation } from "../engine/operations.ts";
import type { Loss, Result, Statistics, Time } from "../engine/records.ts";
import { Failure, messageOf } from "../failure.ts";
import { Card } from "./card.ts";
import { cardConfigOf, onCard, type CardSettings, type Places } from "./settings.ts";

export type { Operation, Refusals, Result, ScanSettings, Time };
export type { CounterState, InterruptsState, PortsState } from "../engine/records.ts";

interface IoEvents {
  started: [Refusals];
  statistics: [Statistics, Time];
  loss: [Loss];
}

/** Every card of a server, and the scan that serves them. */
export class Io extends EventEmitter<IoEvents> {
  readonly scan: ScanSettings;
  readonly cards: readonly Card[];
  readonly #engine: Engine;

  /** Opens and locks the cards. No pin moves before `start`. */
  constructor(scan: ScanSettings, cards: readonly CardSettings[], places: Places) {
    super();
    const configs = cards.map((card) => [card, onCard(card, () => cardConfigOf(card, places))] as const);
    try {
      mkdirSync(places.dataDir, { recursive: true });
    } catch (error) {
      throw new Failure(`cannot make dataDir (${messageOf(error)}); name a folder that this user may write`);
    }
    this.scan = scan;
    this.#engine = new Engine(scan, (change) => this.#deliver(change));
    try {
      this.cards = configs.map(
        ([card, config], index) =>
          new Card(
            index,
            card,
            onCard(card, () => this.#engine.addCard(config)),
          ),
      );
    } catch (error) {
      this.#engine.close("clean");
      throw error;
    }
  }

  /** Sets the outputs and starts the scan. Every card has emitted its whole state when this returns. */
  start(): void {
    this.emit("started", this.#engine.start());
  }

  /** One command: each port is written once. It settles after the cards have emitted what it changed. */
  execute(operations: readonly Operation[]): Promise<Result[]> {
    return this.#engine.execute(operations);
  }

  /** Lets time pass on the virtual clock. */
  advance(ns: number): void {
    this.#engine.advance(ns);
  }

  /** Sets the outputs safe and releases the cards. Gives those that could not be reached. */
  close(how: "clean" | "crash"): Card[] {
    const unreached = this.#engine.close(how);
    return this.cards.filter((card) => unreached.includes(card.index));
  }

  #deliver(change: Change): void {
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
