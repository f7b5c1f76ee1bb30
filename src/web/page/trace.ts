/** What is known of one line over time: the stream's edges, and before them history's. */
import type { LineDescription, Past, Point } from "../protocol.ts";
import { ask } from "./api.ts";

const MAX_LIVE_POINTS = 100_000;

export interface Range {
  fromUs: number;
  toUs: number;
}

/** The index of the last point at or before a time, or -1. */
export function indexAt(points: Point[], timeUs: number): number {
  let [low, high] = [0, points.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((points[middle]?.[0] ?? 0) <= timeUs) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

export class Trace {
  readonly line: LineDescription;
  /** Whether history had more changes in the range than one answer holds. */
  isCut = false;
  #live: Point[] = [];
  #past: Point[] = [];
  #joined: Point[] | undefined;
  #requests = 0;

  constructor(line: LineDescription) {
    this.line = line;
  }

  /** Each is a change. Before the first, nothing is known. */
  get points(): Point[] {
    const liveFromUs = this.#live[0]?.[0] ?? Infinity;
    return (this.#joined ??= [...this.#past.filter(([timeUs]) => timeUs < liveFromUs), ...this.#live].filter(
      ([, level], at, all) => level !== all[at - 1]?.[1],
    ));
  }

  /** What was known stays, and ends at `endUs`. */
  restart(endUs: number): void {
    this.#past = [...this.points.filter(([timeUs]) => timeUs < endUs), [endUs, null]];
    this.#live = [];
    this.#joined = undefined;
  }

  add(points: Point[]): void {
    for (const point of points) {
      // The server's clock was set back.
      if (point[0] < (this.#live.at(-1)?.[0] ?? 0)) this.restart(point[0]);
      this.#live.push(point);
      this.#joined = undefined;
    }
    if (this.#live.length <= MAX_LIVE_POINTS) return;
    const [oldest] = this.#live.splice(0, MAX_LIVE_POINTS / 4);
    this.#past = [...this.#past.filter(([timeUs]) => timeUs < (oldest?.[0] ?? 0)), [oldest?.[0] ?? 0, null]];
  }

  async loadPast({ fromUs, toUs }: Range): Promise<void> {
    const [from, to] = [Math.max(0, Math.floor(fromUs)), Math.ceil(Math.min(toUs, this.#live[0]?.[0] ?? toUs))];
    const request = ++this.#requests;
    this.isCut = false;
    if (from >= to) return;
    const query = new URLSearchParams({ line: this.line.id, from: String(from), to: String(to) });
    const past = await ask<Past>(`api/history?${query.toString()}`);
    if (request !== this.#requests) return;
    // What lies between the range and the stream was not asked for.
    this.#past = [...past.points, [to, null]];
    this.isCut = past.completeFromUs !== undefined;
    this.#joined = undefined;
  }

  /** The nearest change between off and on, after or before a time. */
  edgeFrom(timeUs: number, direction: 1 | -1): number | undefined {
    const { points } = this;
    const start = direction === 1 ? indexAt(points, timeUs) + 1 : indexAt(points, timeUs - 0.5);
    for (let at = start; at >= 0 && at < points.length; at += direction) {
      if (points[at]?.[1] !== null && (points[at - 1]?.[1] ?? null) !== null) return points[at]?.[0];
    }
    return undefined;
  }
}
