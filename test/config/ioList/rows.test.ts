import { readList, reads, refused } from "../../rig/ioList.ts";
import { cleanUp } from "../../rig/process.ts";

afterAll(cleanUp);

const LIST = "Line,Tag,Description,Safe\nP1A2,Fan,,on\n";
const FAN = { P1A2: { tag: "Fan", safe: true } };

test.each([
  "Digital outputs",
  "P1A0 to P1A7: the roof",
  "# P1A3,Horn,,on",
  "P1A3,Spare 4,,",
  "P1A3,nicht belegt,,",
  "P1A3,TBD,,",
  "GND,,,",
  "\nRevision C,approved,2026-05-04",
  "Total,1",
  "Page 1 of 2",
])("the row %j gives nothing", (row) => expect(readList(LIST + row)).toEqual(reads(FAN)));

test.each([
  [",Horn,,", 'list:3: "Horn" has no line'],
  ["All outputs are active low", 'list:3: "All outputs are active low" is read as a remark'],
])("the row %j is passed over with a warning", (row, warning) =>
  expect(readList(LIST + row)).toEqual(reads(FAN, warning)),
);

test.each([
  [",Horn,,on", "this row names no line"],
  [",,,hold", "this row names no line"],
  ["P1A3;Horn;;on", "is a whole row in one cell"],
  ["P1A3\tHorn\t\ton", "is a whole row in one cell"],
  ['"P1A3,Horn,,on"', "is a whole row in one cell"],
  [",,,Invert", 'may be a new heading for the column "Safe"'],
  ['P1A3,Horn,"Loud,off\nP1A4,Valve,2",on', "a quote in this row is not closed"],
])("the row %j is refused", (row, why) => {
  const { mistakes } = readList(LIST + row);
  expect(mistakes).toEqual([expect.stringContaining(why)]);
  expect(mistakes![0]).toContain("list:3:");
});

test("a level that a missing separator moves into the description gives a warning", () => {
  expect(readList(`${LIST}P1A3,Horn,on`).warnings).toEqual([expect.stringContaining("a missing separator")]);
});

test("a title that states a level gives a warning", () => {
  expect(readList(`Signals are inverted\n${LIST}`)).toEqual(reads(FAN, "list:1:"));
});

test("the supply pins of a connector and the signals of other types are passed over", () => {
  expect(readList("Pin,Signal,Tag\n43,P1A2,Fan\n44,GND,\n49,+5 V,")).toEqual(reads({ P1A2: { tag: "Fan" } }));
  expect(readList("Line,Data type,Tag\nP1A2,Bool,Fan\n,Real,Speed")).toEqual(
    reads({ P1A2: { tag: "Fan" } }, '"Speed" is no digital line'),
  );
});

describe("several tables", () => {
  const BOTH = reads({ ...FAN, P1B0: { tag: "Gate", invert: true } });

  test.each([
    ["one below the other", `${LIST}\nInputs\nTag,Line,Invert\nGate,P1B0,yes`],
    ["with no gap", `${LIST}Line,Tag,Description,Invert\nP1B0,Gate,,yes`],
    ["side by side", "Line,Tag,Safe,,Line,Tag,Invert\nP1A2,Fan,on,,P1B0,Gate,yes"],
    ["that each say a part", "Line,Tag\nP1A2,Fan\nP1B0,Gate\n\nLine,Invert,Safe\nP1A2,,on\nP1B0,yes,"],
  ])("%s", (_, list) => expect(readList(list)).toEqual(BOTH));

  test("must not differ about a line", () => {
    expect(readList(`${LIST}\nLine,Safe\nP1A2,`)).toEqual(refused("list:5: P1A2 is also in row 2"));
  });
});

test("a header may have two rows", () => {
  expect(readList("Line,Tag,Debounce,Alarm,\n,,ms,Severity,Message\nP1B0,Gate,5,700,Open")).toEqual(
    reads({ P1B0: { tag: "Gate", debounce: 5, alarm: { severity: 700, message: "Open" } } }),
  );
});

test("tags stay as they were typed", () => {
  const tags = ["20-FV-7", "3Q1", "=B2+C-K9", "-M4", "Cell.Fan.Run", "Roof Fan", "Lüfter", "007", "Spare_1", "Total"];
  const lines = tags.map((tag, at) => [`P1${"AB"[at >> 3]}${at % 8}`, tag]);
  expect(readList(`Tag,Line\n${lines.map(([line, tag]) => `${tag},${line}`).join("\n")}`)).toEqual(
    reads(Object.fromEntries(lines.map(([line, tag]) => [line, { tag }]))),
  );
  expect(readList("Line,Tag\nP1A0,3.00E+01")).toEqual(refused("a spreadsheet has turned into a number"));
});

test("a list with no lines is not taken in silence", () => {
  expect(readList("")).toEqual(refused("the file is empty"));
  expect(readList("Line,Tag\n")).toEqual(reads({}, "the list has no line of Card0"));
});

test.each([
  ["8 MB", () => "x".repeat(8 * 2 ** 20 + 1)],
  ["20000 rows", () => `${LIST}${"\n".repeat(19_998)}P1A3,Horn,,on`],
  ["200 columns", () => `Line,Tag${",".repeat(199)}Safe\nP1A2,Fan${",".repeat(199)}on`],
])("a list over the limit of %s is refused", (limit, list) =>
  expect(readList(list())).toEqual(refused(`over the limit of ${limit}`)),
);
