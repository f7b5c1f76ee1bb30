/** The lines of the timing diagram. Their edges are collected on every screen, so none is missed while another shows. */
import type { Update } from "../../protocol.ts";
import { findLine, model, type Plant } from "../model.ts";
import { Trace } from "./trace.ts";

const FIRST_LANES = 4;

class Lanes {
  /** It is replaced at each change. */
  traces: Trace[] = [];
  /** Counts the streams. What happened before a new one must come from history. */
  streams = 0;
  /** Called when the lines have changed, and so must the stream. */
  onChoice = (): void => undefined;
  #isChosen = false;
  #nowUs = 0;

  get ids(): string[] {
    return this.traces.map(({ id }) => id);
  }

  has(id: string): boolean {
    return this.ids.includes(id);
  }

  /** For a new stream. It keeps the lines that the plant has. At first it takes those that are named, or the first tags. */
  idsFor(plant: Plant, named: string | undefined): string[] {
    const tagged = [...plant.lines.values()].filter(({ tag }) => tag !== "").slice(0, FIRST_LANES);
    this.#set(plant, this.#isChosen ? this.ids : (named?.split(",") ?? tagged.map(({ id }) => id)));
    return this.ids;
  }

  choose(plant: Plant, names: string[]): void {
    if (this.#set(plant, names)) this.onChoice();
  }

  /** Gives the reason if it cannot. */
  toggle(id: string): string | undefined {
    const { plant } = model;
    const others = this.ids.filter((each) => each !== id);
    if (plant === undefined) return undefined;
    if (others.length >= plant.maxLanes) return `The diagram has room for ${plant.maxLanes} lines.`;
    this.choose(plant, this.has(id) ? others : [...others, id]);
    return undefined;
  }

  take({ nowUs, lanes }: Update, isFirst: boolean): void {
    this.traces.forEach((trace, at) => {
      if (isFirst) trace.restart(this.#nowUs);
      trace.add(lanes[at] ?? []);
    });
    this.#nowUs = nowUs;
    if (isFirst) this.streams++;
  }

  /** Gives whether that is a change. */
  #set(plant: Plant, names: string[]): boolean {
    const ids = [...new Set(names.flatMap((name) => findLine(plant, name)?.id ?? []))].slice(0, plant.maxLanes);
    this.#isChosen = true;
    if (ids.join() === this.ids.join()) return false;
    this.traces = ids.map((id) => this.traces.find((trace) => trace.id === id) ?? new Trace(id));
    return true;
  }
}

export const lanes = new Lanes();
