/** What a typed name means, with no server. */
import fc from "fast-check";
import { Meanings, onlyMeaning, type Directory } from "../../src/cli/client/meanings.ts";
import { namesIn } from "../../src/cli/history/columns.ts";
import { suggestionsFor } from "../../src/cli/spelling.ts";
import { changesIn } from "../../src/cli/terminal.ts";
import { Mistake } from "../../src/common/failure.ts";
import { TagNames, tagProblem } from "../../src/io/tagNames.ts";

const LINES = ["Card0", "Card1"].flatMap((card) => ["P1A0", "P1A1", "P1A2"].map((line) => `${card}.${line}`));
const PIECES = [
  "Pump",
  "pump",
  "P1A0",
  "p1a1",
  "Card0",
  "Tags",
  "Value",
  "PulseMs",
  "ns=2;s=",
  ".",
  ".",
  "=",
  " ",
  "-",
];

/** Names that are made to be mistaken for each other, and for lines. */
const plants = fc
  .array(fc.string({ unit: fc.constantFrom(...PIECES), minLength: 1, maxLength: 4 }), { minLength: 1, maxLength: 6 })
  .filter((names) => {
    const taken = new TagNames();
    return names.every((name) => tagProblem(name) === undefined && taken.claim(name, "") === undefined);
  })
  .map((names): Directory => ({
    cards: ["Card0", "Card1"],
    tags: names.map((name, at) => ({ name, line: LINES[at], folder: "" })),
  }));

/** The line or member that the command would write, on a server that has only lines, tags and their PulseMs. */
function resolved(directory: Directory, name: string) {
  const served = new Map([
    ...LINES.map((line) => [line, line] as const),
    ...directory.tags.map((tag) => [`Tags.${tag.name}`, tag.line] as const),
  ]);
  for (const [id, line] of [...served]) served.set(`${id}.PulseMs`, `${line}.PulseMs`);
  const subjectOf = (nodeId: string) => served.get(nodeId.slice("ns=2;s=".length));
  try {
    const existing = new Meanings(directory).of(name, ".Value").filter(({ nodeId }) => subjectOf(nodeId));
    const meaning = onlyMeaning(name, existing);
    return meaning && subjectOf(meaning.nodeId);
  } catch (error) {
    if (error instanceof Mistake) return "refused";
    throw error;
  }
}

test("a name reaches its own line or is refused, and never reaches another", () => {
  fc.assert(
    fc.property(plants, (directory) => {
      for (const { name, line } of directory.tags) {
        for (const typed of [name, `Tags.${name}`, `ns=2;s=Tags.${name}`])
          expect([line, "refused"]).toContain(resolved(directory, typed));
        expect([`${line}.PulseMs`, "refused"]).toContain(resolved(directory, `${name}.PulseMs`));
        // Only a name that reads as a line, or as the long form of another name, can be in doubt.
        if (!/^(p1a|card0|tags|ns=)/i.test(name)) expect(resolved(directory, name)).toBe(line);
      }
      for (const line of LINES) expect([line, "refused"]).toContain(resolved(directory, line));
    }),
    { seed: 14, numRuns: 1000 },
  );
});

const plant = (...names: string[]): Directory => ({
  cards: ["Card0"],
  tags: names.map((name, at) => ({ name, line: LINES[at], folder: "" })),
});

test.each([
  [["Pump", "pump"], "pump", "Card0.P1A1"],
  [["Pump", "pump"], "PUMP", "refused"],
  [["P1A1"], "P1A1", "refused"],
  [["P1A1"], "Tags.P1A1", "Card0.P1A0"],
  [["Card0.P1A1"], "ns=2;s=Card0.P1A1", "Card0.P1A1"],
  [["P1A0"], "P1A0", "Card0.P1A0"],
  [["Pump.Value"], "Pump", undefined],
  [["R\u00fchrwerk"], "Ru\u0308hrwerk", "Card0.P1A0"],
  [["Pump"], "", undefined],
])("with the tags %j, %j is %s", (tags, name, expected) => expect(resolved(plant(...tags), name)).toBe(expected));

test.each([
  [["=A1+B2-K3", "on"], [["=A1+B2-K3", "on"]]],
  [["=A1+B2-K3=on"], [["=A1+B2-K3", "on"]]],
  [
    ["a=b=1", "ns=2;s=Card0.P1A0=0"],
    [
      ["a=b", "1"],
      ["ns=2;s=Card0.P1A0", "0"],
    ],
  ],
])("set %j", (words, expected) => expect(changesIn(words).map(({ name, text }) => [name, text])).toEqual(expected));

test("a list of names is split between the tags, and not within them", () => {
  const isTag = (text: string) => ["Feed Pump", "Feed", "a,b;c"].includes(text);
  expect(namesIn("Feed Pump, Feed,P1A0 P1A1;a,b;c,", isTag)).toEqual(["Feed Pump", "Feed", "P1A0", "P1A1", "a,b;c"]);
});

test.each([
  ["Pmup1", ["Pump1"]],
  ["10XV101", ["10-XV-101"]],
  ["XV-10", ["10-XV-101", "10-XV-102"]],
  ["Ruhrwerk", ["Rührwerk"]],
  ["Conveyor", []],
  ["x", []],
])("%s suggests %j", (typed, expected) => {
  expect(suggestionsFor(typed, ["Pump1", "Pump2", "10-XV-101", "10-XV-102", "Rührwerk", "y"])).toEqual(expected);
});
