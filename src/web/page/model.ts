/** All that the page knows of the plant. The link writes it, and the views read it. */
import { mayActAs, type Role } from "../../common/roles.ts";
import type {
  AlarmReport,
  CardDescription,
  CardState,
  Level,
  LineDescription,
  PlantDescription,
  Update,
} from "../protocol.ts";

export interface Line extends LineDescription {
  card: Card;
  /** CN1 is 0. */
  connector: number;
  /** Its place in its card, from P1A0. */
  index: number;
  /** Its bit in the connector's state. */
  mask: number;
}

export interface Card extends CardDescription {
  lines: Line[];
}

export interface Plant extends PlantDescription {
  cards: Card[];
  lines: Map<string, Line>;
}

export interface LineState {
  level: Level;
  isOutput: boolean;
  /** The pin's electrical level. */
  isHigh: boolean;
}

/** One screen. `show` is called for each update and each change of the address, and should change only what differs. */
export interface View {
  show(plant: Plant): void;
  hide?(): void;
}

function plantOf(description: PlantDescription): Plant {
  const cards = description.cards.map((each) => {
    const card: Card = { ...each, lines: [] };
    for (const [connector, { lines }] of each.connectors.entries()) {
      for (const [bit, line] of lines.entries())
        card.lines.push({ ...line, card, connector, index: card.lines.length, mask: 1 << bit });
    }
    return card;
  });
  return { ...description, cards, lines: new Map(cards.flatMap(({ lines }) => lines.map((line) => [line.id, line]))) };
}

class Model {
  plant: Plant | undefined;
  role: Role | undefined;
  /** The server's time of the last update. */
  nowUs: number | undefined;
  /** Why the values are not live, or undefined while they are. */
  problem: string | undefined = "connecting";
  /** These two are replaced at each change, so a view can tell one by comparing. */
  cards: ReadonlyMap<string, CardState> = new Map();
  alarms: ReadonlyMap<string, AlarmReport> = new Map();

  get isLive(): boolean {
    return this.problem === undefined;
  }

  may(role: Role): boolean {
    return mayActAs(this.role, role);
  }

  describe(description: PlantDescription): void {
    this.plant = plantOf(description);
  }

  /** The first update of a stream replaces all that was known. */
  take({ nowUs, role, cards, alarms }: Update, isFirst: boolean): void {
    this.nowUs = nowUs;
    this.role = role;
    if (isFirst || cards) this.cards = new Map([...(isFirst ? [] : this.cards), ...Object.entries(cards ?? {})]);
    if (!isFirst && !alarms) return;
    const next = new Map(isFirst ? [] : this.alarms);
    for (const [id, alarm] of Object.entries(alarms ?? {})) {
      if (alarm === null) next.delete(id);
      else next.set(id, alarm);
    }
    this.alarms = next;
  }

  /** At the end of a login. */
  forget(): void {
    this.plant = this.role = this.nowUs = undefined;
    this.cards = new Map();
    this.alarms = new Map();
  }

  stateOf({ card, connector, mask }: Line): LineState {
    const { on = 0, high = 0, outputs = 0, bad = mask } = this.cards.get(card.name)?.connectors[connector] ?? {};
    const level = bad & mask ? null : on & mask ? 1 : 0;
    return { level, isOutput: (outputs & mask) !== 0, isHigh: (high & mask) !== 0 };
  }
}

export const model = new Model();

/** A line that the configuration names or describes. The others are spare. */
export const isInUse = ({ tag, description }: Line): boolean => tag !== "" || description !== "";

/** By its id, or by its tag. */
export function findLine({ lines }: Plant, name: string | undefined): Line | undefined {
  if (name === undefined || name === "") return undefined;
  return lines.get(name) ?? [...lines.values()].find(({ tag }) => tag === name);
}
