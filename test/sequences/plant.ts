/** All that one sequence acts on, with the oracles that watch it and the story that a failure prints. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { CONNECTORS, namesIn, union } from "./lines.ts";
import { Loads } from "./loads.ts";
import { Machine } from "./machine.ts";
import { Memory, type Files } from "./memory.ts";
import { randomPlan, textOf, type Plan } from "./plan.ts";
import type { Random } from "./random.ts";
import type { Server } from "./server.ts";
import type { Entry, Wiring } from "./trace.ts";
import { waitFor } from "./waiting.ts";

export interface Card {
  index: number;
  loads: Loads;
  memory: Memory;
  hasHeartbeat: boolean;
  /** The name of its files in each dataDir, which is the address that it had there. */
  stems: Map<string, string>;
  /** Whether the live file at its address is another card's. */
  hasMoved: boolean;
}

export interface CardList {
  bootId: string;
  cards: { name: string; device: string; slot: string; current: boolean }[];
}

function randomWiring(random: Random): Wiring {
  return {
    activeLow: union(CONNECTORS.map((lines) => (random.chance(65) ? lines : 0n))),
    controlClearsLatches: random.chance(50),
    inputIgnoresWrites: random.chance(35),
    readsLatch: random.chance(50),
  };
}

function describeWiring({ activeLow, ...behaviours }: Wiring) {
  const racks = CONNECTORS.map((lines, index) => `CN${index + 1} active ${lines & activeLow ? "low" : "high"}`);
  return [...racks, ...Object.entries(behaviours).flatMap(([name, isTrue]) => (isTrue ? [name] : []))].join(", ");
}

export class Plant {
  readonly wiring: Wiring[];
  readonly machine: Machine;
  readonly cards: Card[];
  /** Whether its servers are the real `serve`. */
  readonly isFull: boolean;
  /** What the file says now, and what it said at the last start or reload that reached the cards. */
  readonly plan: Plan;
  served: Plan | undefined;
  server: Server | undefined;
  /** Whether addresses or names have changed, so that a start may ask for `confirm`. */
  maySurprise = false;
  /** Whether the last server died with its guardian, in a container that is still there. */
  wasKilledWhole = false;
  readonly story: string[] = [];
  writes = 0;

  constructor(random: Random, isFull: boolean) {
    this.isFull = isFull;
    this.wiring = [randomWiring(random), randomWiring(random)];
    this.machine = new Machine(this.wiring);
    this.plan = randomPlan(this.machine.addresses, random);
    this.cards = this.wiring.map((wiring, index) => {
      this.tell(`card ${index}: ${describeWiring(wiring)}`);
      return {
        index,
        loads: new Loads(wiring),
        memory: new Memory(),
        hasHeartbeat: false,
        stems: new Map(),
        hasMoved: false,
      };
    });
    this.writeFile();
  }

  tell(text: string) {
    this.story.push(
      ...text
        .trimEnd()
        .split("\n")
        .map((line) => `  ${line}`),
    );
  }

  writeFile() {
    this.machine.writeConfig(textOf(this.plan, this.wiring));
  }

  get servedCards() {
    return this.cards.filter(({ index }) => this.served?.cards[index].isListed);
  }

  /** Whether a short timeout may trip the card at any moment. */
  isHasty({ index }: Card) {
    return this.served?.guardian === "short" || this.served?.cards[index].watchdog === "short";
  }

  listPath(dataDir: string) {
    return join(this.machine.folder, dataDir, "cards.json");
  }

  listIn(dataDir: string): CardList | undefined {
    const content = this.machine.soundContent(this.listPath(dataDir));
    return content && JSON.parse(content.toString());
  }

  /** Whether /dev/shm has the list of the cards that were last served. */
  get isAnnounced() {
    return this.machine.liveListPaths().some((path) => this.machine.conditionOf(path) === "sound");
  }

  /** Whether cards.json tells of the last start. */
  get listIsCurrent() {
    const list = this.served && this.listIn(this.served.dataDir);
    const wanted = this.served?.cards.flatMap(({ isListed, name, device }) => (isListed ? [name, device] : []));
    const listed = list?.cards.flatMap(({ current, name, device }) => (current ? [name, device] : []));
    return list?.bootId === this.machine.bootId && String(wanted) === String(listed);
  }

  savedPath({ stems }: Card, dataDir: string, ending = "state") {
    return join(this.machine.folder, dataDir, `${stems.get(dataDir) ?? "none"}.${ending}`);
  }

  filesOf(card: Card, dataDir: string): Files {
    const isListed = this.listIn(dataDir)?.cards.some(({ slot }) => slot.includes(`1c.${card.index}`)) ?? false;
    const path = this.savedPath(card, dataDir);
    // Addresses only rise, so the first card's files may have replaced the second's.
    const isTaken = this.cards.some((other) => other.index < card.index && this.savedPath(other, dataDir) === path);
    const isInPlace = card.stems.get(dataDir) === this.machine.addresses[card.index];
    const hasCounts = isInPlace && existsSync(this.savedPath(card, dataDir, "counts.json"));
    return {
      live: card.hasMoved ? "missing" : this.machine.conditionOf(this.machine.liveStatePath(card.index)),
      // A card that has moved finds its files through the list alone.
      saved: isTaken || (!isListed && !isInPlace) ? "missing" : this.machine.conditionOf(path),
      hasRun: isListed || hasCounts,
    };
  }

  #tellOf({ kind, writer, card, register, value, lines, on }: Entry) {
    const before = this.cards[card].loads.on;
    const changes = [
      on & ~before ? `  on: ${namesIn(on & ~before)}` : "",
      before & ~on ? `  off: ${namesIn(before & ~on)}` : "",
    ];
    const what = kind === "write" ? `${writer} writes ${register} = 0x${value.toString(16).padStart(2, "0")}` : kind;
    if (lines || kind !== "write") this.tell(`    card ${card}: ${what}${changes.join("")}`);
  }

  /** Judges the writes that are new in the trace. */
  followTrace() {
    for (const entry of this.machine.trace.take()) {
      this.writes += Number(entry.kind === "write");
      this.#tellOf(entry);
      this.cards[entry.card].loads.follow(entry);
    }
  }

  /** A card that the server shows as tripped must be safe. */
  async #askForTrips(server: Server) {
    for (const card of this.servedCards) {
      const isTripped = await server.ask(card.index, { kind: "isTripped" });
      if (isTripped === undefined) throw new Error("the server has ended by itself");
      if (this.isHasty(card)) card.memory.mayHaveTripped();
      if (isTripped && card.memory.isTripped !== "yes") this.tell(`card ${card.index} is tripped`);
      card.memory.seeTrip(isTripped);
      card.loads.keepsOldSafeValues &&= isTripped;
      if (isTripped && !card.loads.keepsOldSafeValues) card.loads.expectSafe();
    }
  }

  #mismatch() {
    this.followTrace();
    const card = this.cards.find(({ loads }) => loads.mismatch() !== undefined);
    return card && `card ${card.index}: ${card.loads.mismatch()}`;
  }

  /** For a moment at which nothing can be writing. */
  checkLoads() {
    const mismatch = this.#mismatch();
    if (mismatch !== undefined) throw new Error(mismatch);
  }

  /** Ends a step, once the loads are as it should leave them. With no server, nothing more can come. */
  async settle() {
    const { server } = this;
    let mismatch: string | undefined;
    await waitFor(
      () => mismatch!,
      async () => {
        if (server !== undefined) await this.#askForTrips(server);
        return (mismatch = this.#mismatch()) === undefined || server === undefined;
      },
    );
    if (mismatch !== undefined) throw new Error(mismatch);
    for (const card of this.cards) card.loads.settle(server !== undefined && this.servedCards.includes(card));
  }
}
