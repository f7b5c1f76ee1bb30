/** What the configuration file says, and the edits that people make to it. */
import { stringify } from "yaml";
import { OPEN } from "../rig/process.ts";
import { ALL, CONNECTORS, GROUPS, indexesIn, lineAt, nameOf, namesIn, someOf, union, type Lines } from "./lines.ts";
import type { Random } from "./random.ts";
import type { Wiring } from "./trace.ts";

export interface CardPlan {
  name: string;
  device: string;
  isListed: boolean;
  outputs: Lines;
  initial: Lines;
  safeOn: Lines;
  hold: Lines;
  reconfigure: boolean;
  /** A short timeout may run out at any moment on a busy machine, and a long one never does. */
  watchdog: "none" | "short" | "long";
}

export interface Plan {
  /** By the card that each is meant for. */
  cards: CardPlan[];
  dataDir: string;
  guardian: "short" | "long";
  /** A file with a flaw is never served. */
  flaw?: "wrong polarity" | "broken YAML" | "deleted";
}

/** What the oracle of the loads needs of a card's settings. */
export function safeStateOf({ outputs, safeOn, hold, reconfigure }: CardPlan) {
  const usable = reconfigure ? ALL : outputs;
  return { safeOn: safeOn & usable, hold: hold & usable, reconfigure };
}

const groupsIn = (lines: Lines) => GROUPS.filter((group) => group.lines & lines).map(({ name }) => name);

export function randomValues(random: Random) {
  const hold = someOf(ALL, 20, random);
  return { initial: someOf(ALL, 25, random), safeOn: someOf(ALL & ~hold, 12, random), hold };
}

export const randomWatchdog = (random: Random) => random.pick(["none", "none", "none", "long", "short"] as const);

export function randomPlan(devices: string[], random: Random): Plan {
  const cards = devices.map((device, index) => ({
    ...{ name: ["Press", "Oven"][index], device, isListed: true, ...randomValues(random) },
    outputs: union(GROUPS.map(({ lines }) => (random.chance(75) ? lines : 0n))),
    reconfigure: random.chance(40),
    watchdog: randomWatchdog(random),
  }));
  return { cards, dataDir: "data1", guardian: random.chance(40) ? "short" : "long" };
}

/** A connector that can have no output is left out of `polarity`, which makes it active high. */
function cardEntry(card: CardPlan, activeLow: Lines) {
  const usable = card.reconfigure ? ALL : card.outputs;
  const polarity = CONNECTORS.flatMap((lines, index) =>
    lines & usable ? [[`CN${index + 1}`, lines & activeLow ? "active-low" : "active-high"]] : [],
  );
  const lines = indexesIn(usable & (card.initial | card.safeOn | card.hold)).map((index) => {
    const has = (set: Lines) => (set & lineAt(index)) !== 0n;
    const safe = has(card.hold) ? "hold" : has(card.safeOn) ? "on" : "off";
    return [nameOf(index), { initial: has(card.initial & card.outputs) ? "on" : undefined, safe }];
  });
  return {
    ...{ name: card.name, model: "48H", device: card.device, access: "sysfs", reconfigure: card.reconfigure },
    outputs: groupsIn(card.outputs),
    polarity: polarity.length > 0 ? Object.fromEntries(polarity) : undefined,
    watchdog: { none: undefined, short: { timeout: "250ms" }, long: { timeout: "60min" } }[card.watchdog],
    lines: Object.fromEntries(lines),
  };
}

/** The file's text, or undefined for no file. */
export function textOf({ cards, dataDir, guardian, flaw }: Plan, wiring: Wiring[]) {
  if (flaw === "deleted") return undefined;
  const wrong = flaw === "wrong polarity" ? ALL : 0n;
  const text = stringify({
    server: { host: "127.0.0.1", port: 0 },
    security: OPEN,
    dataDir,
    history: false,
    scan: { period: "10ms", priority: 0, lockMemory: false },
    guardian: { timeout: guardian === "short" ? "400ms" : "10min" },
    cards: cards.flatMap((card, index) => (card.isListed ? [cardEntry(card, wiring[index].activeLow ^ wrong)] : [])),
  });
  return flaw === "broken YAML" ? `server: [{ "\n${text}` : text;
}

export function describeCard(card: CardPlan) {
  const usable = card.reconfigure ? ALL : card.outputs;
  return (
    `${card.name} at ${card.device}, outputs ${groupsIn(card.outputs).join(" ")}, reconfigure ${card.reconfigure}, ` +
    `watchdog ${card.watchdog}; initial ${namesIn(card.initial & card.outputs)}; ` +
    `safe on ${namesIn(card.safeOn & usable)}; hold ${namesIn(card.hold & usable)}`
  );
}

/** Changes the plan, and says how. */
export function edit(plan: Plan, random: Random): string {
  const index = random.below(plan.cards.length);
  const [card, other] = [plan.cards[index], plan.cards[1 - index]];
  const change = (what: string, changes: Partial<CardPlan>) => {
    Object.assign(card, changes);
    return `card ${index}: ${what}`;
  };
  const toggle = (lines: Lines) => {
    const isOut = (card.outputs & lines) !== 0n;
    const outputs = isOut ? card.outputs & ~lines : card.outputs | lines;
    return change(`${groupsIn(lines).join(" ")} ${isOut ? "out of" : "into"} outputs`, { outputs });
  };
  const swapNames = () => {
    [card.name, other.name] = [other.name, card.name];
    return "the names change places";
  };
  return random.weighted<() => string>([
    [4, () => toggle(random.pick(CONNECTORS))],
    [4, () => toggle(random.pick(GROUPS).lines)],
    [4, () => change("other initial, safe and hold values", randomValues(random))],
    [1, () => change("reconfigure is turned round", { reconfigure: !card.reconfigure })],
    [2, () => change("left out, or put back", { isListed: !card.isListed || !other.isListed })],
    [2, () => change("renamed", { name: `${card.name}X` })],
    [1, swapNames],
    [2, () => `dataDir is ${(plan.dataDir = `data${Number(plan.dataDir.slice(4)) + 1}`)}`],
    [5, () => (plan.flaw = random.pick(["wrong polarity", "broken YAML", "deleted"] as const))],
  ])();
}
