/** The timing diagram's VCD files, as the readers of GTKWave and of PulseView (libsigrok) understand them. */
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { vcdOf } from "../../src/web/page/timing/exports.ts";
import { captures, levelsOf, sampled, WIDTH_US } from "../rig/captures.ts";
import { REAL_NAMES } from "../rig/names.ts";

const cwd = mkdtempSync(join(tmpdir(), "pcidio-vcd-"));
const run = (program: string, ...args: string[]) => execFileSync(program, args, { cwd, encoding: "utf8" });
afterAll(() => rmSync(cwd, { recursive: true }));

const RUNS = { seed: 14, numRuns: 25 };

function byGtkwave(vcd: string) {
  writeFileSync(join(cwd, "in.vcd"), vcd);
  run("vcd2fst", "in.vcd", "out.fst");
  const [head, body] = run("fst2vcd", "out.fst").split("$enddefinitions $end\n");
  const variables = [...head.matchAll(/^\$var wire 1 (\S) (.+) \$end$/gm)];
  const lanes = new Map(variables.map(([, code]) => [code, [] as any[]]));
  let timeUs = 0;
  for (const word of body.split("\n")) {
    if (word.startsWith("#")) timeUs = +word.slice(1);
    else if (/^[01x]/.test(word)) lanes.get(word[1])!.push([timeUs, word[0] === "x" ? null : +word[0]]);
  }
  expect(head).toMatch(/\$timescale\s+1us/);
  return { names: variables.map((each) => each[2]), levels: sampled([...lanes.values()], 0) };
}

function bySigrok(vcd: string) {
  writeFileSync(join(cwd, "in.vcd"), vcd);
  const text = run("sigrok-cli", "-I", "vcd", "-i", "in.vcd", "-O", "bits");
  const rows = [...text.matchAll(/^(\S+):([01 ]+)$/gm)];
  expect(text).toContain("at 1 MHz");
  return {
    names: rows.map((row) => row[1]),
    levels: rows.map((row) => [...row[2].replaceAll(" ", "")].slice(0, WIDTH_US).map(Number)),
  };
}

test("both have every level at its time, whatever the tags are", () => {
  fc.assert(
    fc.property(captures, (capture) => {
      const [vcd, levels] = [vcdOf(capture, "1.0"), levelsOf(capture)];
      expect(byGtkwave(vcd).levels).toEqual(levels);
      // libsigrok has no third level, and no sample for the last time.
      expect(bySigrok(vcd).levels).toEqual(levels.map((lane) => lane.slice(0, WIDTH_US).map((level) => level ?? 0)));
    }),
    RUNS,
  );
});

test("both show a plant's tags", () => {
  const lanes = REAL_NAMES.map((tag, at) => ({ id: `Card0.P1A${at}`, tag, points: [] }));
  const vcd = vcdOf({ fromUs: 0, toUs: WIDTH_US, lanes }, "1.0");
  for (const read of [byGtkwave, bySigrok])
    expect(read(vcd).names.map((name) => name.replace(/^\\/, ""))).toEqual(
      REAL_NAMES.map((tag) => tag.replace(" ", "_")),
    );
});
