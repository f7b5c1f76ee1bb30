/** Raw values with their bounds, and values at given times, as OPC 10000-11 defines them. */
import { passAt, stateAt, valuesOf, type Pass } from "./archive.ts";
import { TICKS_PER_MS, type Position, type Quality, type Sample, type Ticks } from "./model.ts";
import type { Direction } from "./track.ts";

export interface RawQuery {
  direction: Direction;
  from: Ticks;
  /** Not included, unless it is `from`. */
  to: Ticks | undefined;
  bounds: boolean;
  limit: number;
  /** The `next` of the page before. */
  resume?: RawCursor | undefined;
}

export interface RawCursor {
  /** Undefined while only the first bound has been given. */
  after: Position | undefined;
  lastTime: Ticks;
}

export interface Reading {
  time: Ticks;
  quality: Quality | "noBound" | "noData";
  value: Sample["value"];
  /** It is not a stored value, but one that still held at this time. */
  isInterpolated?: boolean;
}

export interface RawPage {
  values: Reading[];
  next: RawCursor | undefined;
}

const SECOND = 1000n * TICKS_PER_MS;

const noBound = (time: Ticks): Reading => ({ time, quality: "noBound", value: undefined });

/** The nearest value at or before a time, or at or after it. */
export function nearest(passes: readonly Pass[], time: Ticks, direction: Direction): Sample | undefined {
  const pass = direction === -1 ? passAt(passes, time) : undefined;
  const [found] = valuesOf(pass === undefined ? passes : [pass], { direction, from: time, limit: 1 });
  // After a step back, the lines may not have changed since the step.
  return found ?? (pass && stateAt(pass, pass.since));
}

export function readRaw(passes: readonly Pass[], { direction, from, to, bounds, limit, resume }: RawQuery): RawPage {
  const end = to === from ? from + BigInt(direction) : to;
  // One more than fits tells whether a page follows.
  const inside = valuesOf(passes, { direction, from, to: end, after: resume?.after, limit: limit + 1 });
  const values: Reading[] = [...inside];
  if (bounds && resume === undefined && inside[0]?.time !== from)
    values.unshift(nearest(passes, from, direction === 1 ? -1 : 1) ?? noBound(from));
  if (bounds && values.length <= limit) {
    const lastTime = values.at(-1)?.time ?? resume?.lastTime ?? from;
    const bound = end === undefined ? undefined : nearest(passes, end, direction);
    values.push(bound ?? noBound(to ?? lastTime + BigInt(direction) * SECOND));
  }
  const last = values[limit - 1];
  if (values.length <= limit || last === undefined) return { values, next: undefined };
  return {
    values: values.slice(0, limit),
    next: { after: inside.find((sample) => sample === last), lastTime: last.time },
  };
}

/** Lines hold their level between changes. Nothing is carried across a time when they were not known. */
export function readAt(passes: readonly Pass[], time: Ticks): Reading {
  const pass = passAt(passes, time);
  const state = pass && stateAt(pass, time);
  if (pass !== undefined && state?.time === time) {
    const [stored] = valuesOf([pass], { direction: -1, from: time, to: time - 1n, limit: 1 });
    if (stored !== undefined) return stored;
  }
  if (state?.quality !== "good") return { time, quality: "noData", value: undefined };
  return { time, quality: "good", value: state.value, isInterpolated: true };
}
