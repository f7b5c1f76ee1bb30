/** Random contents of the timing diagram, for its exports. */
import fc from "fast-check";
import type { Capture } from "../../src/web/page/timing/exports.ts";
import type { Level, Point } from "../../src/web/protocol.ts";
import { anyTag } from "./names.ts";

const START_US = Date.UTC(2026, 0, 2, 3, 4, 5) * 1000;
export const WIDTH_US = 30;

const points = fc
  .array(fc.tuple(fc.integer({ min: -10, max: WIDTH_US + 10 }), fc.constantFrom<Level>(0, 1, null)))
  .map((all) => all.sort(([a], [b]) => a - b).map(([us, level]): Point => [START_US + us, level]));
const tag = fc.oneof(anyTag, fc.constantFrom("", "a b", "a_b", "$end", "x $end #1"));
export const captures = fc.array(fc.record({ tag, points }), { minLength: 1, maxLength: 16 }).map((lanes): Capture => ({
  fromUs: START_US,
  toUs: START_US + WIDTH_US,
  lanes: lanes.map((lane, at) => ({ ...lane, id: `Card${at}.P1A0` })),
}));

/** The level of each lane in each microsecond of the range. */
export const sampled = (lanes: Point[][], fromUs: number) =>
  lanes.map((all) =>
    Array.from({ length: WIDTH_US + 1 }, (_, us) => all.findLast(([timeUs]) => timeUs <= fromUs + us)?.[1] ?? null),
  );
export const levelsOf = ({ lanes }: Capture) =>
  sampled(
    lanes.map((lane) => lane.points),
    START_US,
  );
