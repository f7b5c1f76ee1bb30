import { writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { reportOn } from "../../../src/cli/configReport.ts";
import { loadConfig } from "../../../src/config/config.ts";
import { readList, reads, refused, workbook, xlsx } from "../../rig/ioList.ts";
import { cleanUp, configFile } from "../../rig/process.ts";

afterAll(cleanUp);

const rows = (text: string) => text.split("\n").map((line) => line.split(","));
const LIST = "Line,Tag\nP1A2,Fan";
const FAN = { P1A2: { tag: "Fan" } };
const NO_LINES = "but no column of lines";

describe("a table with no column of lines", () => {
  test.each([
    "Tag,Safe\nFan,on",
    "Tag,Invert\nFan,x",
    "Tag,Polarity\nFan,inverted",
    "#,Tag,Safe\n1,Fan,hold",
    "Tag,Fail mode\nFan,open",
    "Drive,Initial\nFan,1",
    "Terminal,Safe\nX1:1,on",
    "Output,Tag,Safe\n0,Horn,on",
    "Tag,Alarm when,Severity\nFan,off,900",
    "Tag,Alarm message\nFan,Valve alarm",
    "BMK,Sicherer Zustand\nK1,ein",
  ])("%j is refused on a sheet, above the list and below it", (table) => {
    const book = workbook({ IO: rows(LIST), More: rows(`Roof plant\n${table}`) });
    expect(readList(book)).toEqual(refused("list[More]:2: this table has"));
    expect(readList(book, { sheets: "IO" })).toEqual(reads(FAN));
    expect(readList(`${table}\n\n${LIST}`)).toEqual(refused("list:1: this table has"));
    expect(readList(`${LIST}\n\n${table}`).mistakes).toContainEqual(expect.stringContaining("list:4: this table has"));
  });

  test("`columns` or a # cures it", () => {
    const book = workbook({ IO: rows(LIST), DO: rows("Output,Tag,Safe\n0,Horn,on") });
    expect(readList(book, { columns: { Output: "channelFrom0" } })).toEqual(
      reads({ ...FAN, P1A0: { tag: "Horn", safe: true } }),
    );
    expect(readList(`# Tag,Safe\nFan,on\n\n${LIST}`)).toEqual(reads(FAN));
    expect(readList(`Tag,Safe\nFan,on\n\n${LIST}`, { columns: { Safe: "ignore" } })).toEqual(reads(FAN));
  });

  test.each([
    ["Choices", "Direction,Safe\ninput,on\noutput,off", [NO_LINES]],
    ["AI", "Tag,Severity\nTT1,700", [NO_LINES]],
    ["Old", "Tag,Safe\nFan,on", [NO_LINES]],
    ["Card1", "Tag,Safe\nHorn,on", []],
    ["Revisions", "Rev,Name,Initial,Message\nA,Smith,JS,First issue", []],
    ["Cables", "Tag,Cable\nFan,W1", []],
  ])("the sheet %s is not refused", (name, table, warnings) =>
    expect(readList(workbook({ IO: rows(LIST), [name]: rows(table) }))).toEqual(reads(FAN, ...warnings)),
  );

  test("check names each sheet that is not read", () => {
    const sheets = { Cover: rows("Project,Roof"), IO: rows(LIST), Hidden: rows("Tag,Safe\nFan,on") };
    const path = configFile([{ model: "24H", outputs: ["P1A"], ioList: "list.xlsx" }]);
    const book = workbook(sheets, (each) => xlsx.utils.book_set_sheet_visibility(each, 2, 1));
    writeFileSync(join(dirname(path), "list.xlsx"), book);
    expect(reportOn(loadConfig(path))).toContain("  sheets that are not read: Cover, Hidden");
  });
});

describe("a level in a heading's brackets", () => {
  test.each([
    "Safe (off)",
    "Initial [aus]",
    "Safe (hold)",
    "Safe (last state)",
    "Safe (x=hold)",
    "Safe (on=0)",
    "Safe\n,,(hold)",
    "Alarm (off)",
  ])("a mark under %j is refused", (heading) => {
    for (const mark of ["x", "yes", "1"])
      expect(readList(`Line,Tag,${heading}\nP1A2,Fan,${mark}`)).toEqual(refused("does not say which value is meant"));
  });

  test.each([
    ["Safe (off)", "on"],
    ["Safe (on)", "x"],
    ["Safe (1=on)", "1"],
    ["Safe (0=off)", "1"],
    ["Safe (0/1)", "1"],
    ["Safe (off/on/hold)", "1"],
    ["Safe (default off)", "1"],
    ["Safe (server off)", "1"],
  ])("%s with %s is on", (heading, text) =>
    expect(readList(`Line,${heading}\nP1A2,${text}`)).toEqual(reads({ P1A2: { safe: true } })),
  );
});

describe("a level in a type", () => {
  test.each([
    ["P1A2,DO inverted", "Invert", "yes", { invert: true }],
    ["P1A2,Ausgang invertiert", "Invert", "yes", { invert: true }],
    ["P1B0,DI active low", "Invert", "yes", { invert: true }],
    ["P1A2,DO (fail on)", "Safe", "on", { safe: true }],
    ["P1A2,DO fail last", "Safe", "hold", { safe: "hold" }],
    ["P1A2,DO initially on", "Initial", "on", { initial: true }],
  ])("%s needs %s to say %s", (row, heading, text, settings) => {
    const why = refused(`only the column ${heading} sets`);
    expect(readList(`Line,Type\n${row}`)).toEqual(why);
    expect(readList(`Line,Type,${heading}\n${row},off`)).toEqual(why);
    expect(readList(`Line,Type,${heading}\n${row},${text}`)).toEqual(reads({ [row.slice(0, 4)]: settings }));
  });

  test.each(["DO on/off", "DO fail off", "DO fail-safe", "DO active high", "DO not inverted", "DO inverter"])(
    "%s asks for nothing",
    (type) => expect(readList(`Line,Tag,Type\nP1A2,Fan,${type}`)).toEqual(reads(FAN)),
  );

  test("the configuration may say the same", () => {
    const list = "Line,Tag,Type\nP1A2,Fan,DO active low";
    expect(readList(list, {}, { polarity: "active-low" })).toEqual(reads(FAN));
    expect(readList(list, {}, { lines: { p1a2: { invert: true } } })).toEqual(
      reads({ P1A2: { tag: "Fan", invert: true } }),
    );
  });
});

describe("an alarm", () => {
  const alarm = { severity: 500, message: "Stop" };

  test.each([
    ["Contact", "NC"],
    ["Type", "DI N.C."],
    ["Normally", "closed"],
    ["Kontakt", "Öffner"],
    ["NC", "x"],
    ["Description", "Stop button (NC)"],
  ])("beside %s: %s needs its value", (heading, text) => {
    expect(readList(`Line,${heading},Alarm message\nP1B0,${text},Stop`).mistakes).toContainEqual(
      expect.stringContaining("is a normally closed contact"),
    );
    const columns = heading === "Normally" ? { Normally: "ignore" } : {};
    expect(readList(`Line,${heading},Alarm message,Alarm when\nP1B0,${text},Stop,off`, { columns })).toMatchObject({
      lines: { P1B0: { alarm: { ...alarm, normal: true } } },
    });
  });

  test("is active at on for a normally open contact, and for an inverted closed one", () => {
    expect(readList("Line,Contact,Invert,Alarm message\nP1B0,NO,,Stop\nP1B1,NC,x,Stop")).toEqual(
      reads({ P1B0: { alarm }, P1B1: { invert: true, alarm } }, "the line is inverted, so on is taken"),
    );
  });

  test("NO is an answer only beside YES", () => {
    expect(readList("Line,Normal state,Alarm\nP1B0,NO,yes")).toEqual(refused("a normally open contact"));
    expect(readList("Line,Alarm normal\nP1B0,NO\nP1B1,YES")).toEqual(
      reads({ P1B0: { alarm: { severity: 500 } }, P1B1: { alarm: { severity: 500, normal: true } } }),
    );
  });

  test.each([
    ["Severity (1=highest)", refused("ranks the other way round")],
    ["Schweregrad (1 = höchste)", refused("ranks the other way round")],
    ["Severity (5=lowest)", refused("ranks the other way round")],
    ["Severity (1000=highest 1=lowest)", reads({ P1B0: { alarm: { severity: 3 } } }, "may be ranks")],
    ["Priority", reads({ P1B0: { alarm: { severity: 500 } } }, "columns: { Priority: severity }")],
    ["Alarm priority", refused("columns: { Alarm priority: severity }")],
  ])("with 3 under %s", (heading, outcome) =>
    expect(readList(`Line,Alarm when,${heading}\nP1B0,on,3`)).toEqual(outcome),
  );
});

test("the states of inputs are not taken for safe values", () => {
  const gate = { P1B0: { tag: "Gate" } };
  expect(readList("Line,Tag,0 text,1 text\nP1B0,Gate,Open,Closed")).toEqual(reads(gate));
  expect(readList("Line,Tag,Shows\nP1B0,Gate,Open")).toEqual(reads(gate, "columns: { Shows: ignore }"));
  expect(readList("Line,Tag,Sense\nP1B0,Gate,low")).toEqual(refused("; pass over it with columns: { Sense: ignore }"));
});

test.each([
  "No.,Line,Tag\n1,P1A2,Fan\nTotal,1",
  "No.,Line,Tag\n1,P1A2,Fan\nTotal outputs:,1",
  "Tag,Line\nFan,P1A2\nTotal,1",
  "No.,Pin,Tag\n1,43,Fan\nTotal,1",
])("the count in %j is no line", (list) => expect(readList(list)).toEqual(reads(FAN)));

test("a tag may be called Count", () => {
  expect(readList("Tag,Pin\nCount,43")).toEqual(reads({ P1A2: { tag: "Count" } }));
});
