/** The list of patches, against the source and the tests. `npm run test:patches` runs each test without its patch. */
import { readdirSync, readFileSync } from "node:fs";
import { PATCHES, type Patch } from "../../../src/opcua/patches/list.ts";

const FOLDER = "src/opcua/patches";
const textOf = (path: string) => readFileSync(path, "utf8");
const source = readdirSync(FOLDER, { recursive: true, encoding: "utf8" })
  .filter((name) => name.endsWith(".ts"))
  .map((name) => textOf(`${FOLDER}/${name}`))
  .join("\n");
const found = (pattern: RegExp, text = source) => [...text.matchAll(pattern)].map(([, match]) => match);

test("the list has exactly the patches that the source applies", () => {
  expect(new Set(found(/applyPatch\(\s*"(\w+)"/g))).toEqual(new Set(Object.keys(PATCHES)));
});

test("every override belongs to a patch", () => {
  const declared = found(/"(\w+)"/g, found(/\boverrides\(\w+,([^)]+)\)/g).join());
  // These are public, and change nothing that node-opcua does.
  const expected = new Set([...declared, "initialize", "encode"]);
  expect(new Set(found(/\boverride (?:get |async )?(\w+)\(/g))).toEqual(expected);
});

test("no method is replaced by a plain assignment", () => {
  expect(found(/^\s*(\S+\.\w+ = (?:async )?(?:function\b|\([^()]*\) =>).*)/gm)).toEqual([]);
});

test("every test and benchmark that the list names exists", () => {
  const exists = (patch: Patch) =>
    "test" in patch
      ? textOf(patch.test[0]).includes(JSON.stringify(patch.test[1]))
      : patch.benchmarks.every((measure) => textOf("bench/results.ts").includes(` ${measure}: [`));
  expect(Object.entries<Patch>(PATCHES).filter(([, patch]) => !exists(patch))).toEqual([]);
});
