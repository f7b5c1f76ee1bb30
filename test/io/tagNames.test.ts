import { folderProblem, normalFolder, TagNames, tagProblem } from "../../src/io/tagNames.ts";
import { ODD_NAMES, REAL_NAMES } from "../rig/names.ts";

test("any printable text of up to 128 characters is a tag", () => {
  expect([...REAL_NAMES, ...ODD_NAMES, "می\u200cرود"].filter((tag) => tagProblem(tag))).toEqual([]);
});

test.each([
  ["", "is empty"],
  ["\u200d", "is empty"],
  ["Pump ", "starts or ends with a space"],
  ["a\nb", "U+000A"],
  ["a\u202eb", "U+202E"],
  ["a\u200bb", "U+200B"],
  ["a\ud800", "U+D800"],
  ["a\uffff", "U+FFFF"],
  ["x".repeat(129), "has 129 characters"],
])("the tag %j is refused", (tag, why) => expect(tagProblem(tag)).toContain(why));

test("a folder loses its empty levels and the spaces around them, and has limits", () => {
  expect([" Line 1 / Infeed/", "//", "Ru\u0308hren"].map(normalFolder)).toEqual(["Line 1/Infeed", undefined, "Rühren"]);
  expect(folderProblem("a/".repeat(8))).toBeUndefined();
  expect(folderProblem("a/".repeat(9))).toContain("has 9 levels");
  expect(folderProblem("a/b\tc")).toContain("U+0009");
});

test.each([
  ["Pump1", "Pump1", "already belongs to Card0.P1A0"],
  ["Pump1", "Pump1.Pin", "would both have the NodeId Tags.Pump1.Pin"],
  ["a.b", "a.b.PulseMs", "would both have the NodeId Tags.a.b.PulseMs"],
  ["Rührwerk", "Ru\u0308hrwerk", "looks the same"],
  ["Feed Pump", "Feed\u00a0Pump", "looks the same"],
  ["Pump1", "Pump1.Run", undefined],
  ["Pump1", "pump1", undefined],
  ["Pump1.Pin", "Pump1.Line", undefined],
])("the tags %j and %j, in either order", (a, b, problem) => {
  for (const [first, second] of [
    [a, b],
    [b, a],
  ]) {
    const names = new TagNames();
    expect(names.claim(first, "Card0.P1A0")).toBeUndefined();
    expect(names.claim(second, "Card0.P1A1")).toEqual(problem && expect.stringContaining(problem));
  }
});
