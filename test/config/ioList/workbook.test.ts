import type { WorkBook } from "@e965/xlsx";
import { readList, reads, refused, withXml, workbook, xlsx } from "../../rig/ioList.ts";
import { cleanUp } from "../../rig/process.ts";

afterAll(cleanUp);

/** Rows from text, with commas between the cells. */
const rows = (...lines: string[]) => lines.map((line) => line.split(",").map((text) => text || null));
const OUTPUTS = rows("Line,Tag,Safe", "P1A2,Fan,on");
const INPUTS = rows("Tag,Line,Invert", "Gate,P1B0,x");
const FAN = { P1A2: { tag: "Fan", safe: true } };
const GATE = { P1B0: { tag: "Gate", invert: true } };
const SHEET = "worksheets/sheet1.xml";

const withCell = (line: string, heading: string, cell: unknown) =>
  workbook({
    IO: [
      ["Line", heading],
      [line, cell],
    ],
  });

describe("a cell", () => {
  test.each([
    ["Debounce (s)", { t: "n", v: 0.003, z: "0.0" }, 3],
    ["Debounce (ms)", { t: "n", v: 1500, z: "#,##0" }, 1500],
    ["Debounce", { t: "n", v: 2.5, z: '0" ms"' }, 2.5],
    ["Debounce (ms)", { t: "n", v: 0.1 + 0.2, f: "0.1+0.2" }, 0.3],
  ])("under %s, %j gives its value and not what is shown", (heading, cell, debounce) =>
    expect(readList(withCell("P1B0", heading, cell))).toEqual(reads({ P1B0: { debounce } })),
  );

  test.each([
    ["Safe", { t: "e", v: 0x2a }, "cell B2 (Safe) holds the error #N/A"],
    ["Invert", { t: "e", v: 0x17 }, "cell B2 (Invert) holds the error #REF!"],
    ["Safe", { t: "n", v: 0.6, z: "0" }, 'safe cannot be "0.6"'],
    ["Safe", { t: "n", v: 1, z: ";;;" }, "which its format hides"],
    ["Safe", { t: "s", v: "on", z: ";;;" }, "which its format hides"],
    ["Alarm delay", { t: "n", v: 2500, z: '0.0," s"' }, "holds 2500, but its format shows 2.5 s"],
    ["Alarm delay (s)", { t: "n", v: 2.4 / 86_400, z: "s" }, "is a date or a time"],
    ["Tag", { t: "n", v: 46_306, z: "d-mmm" }, "is a date or a time"],
    ["Tag", { t: "n", v: 30, z: "0.00E+00" }, "was turned into the number"],
  ])("under %s, %j is refused", (heading, cell, why) =>
    expect(readList(withCell("P1A2", heading, cell))).toEqual(refused(why)),
  );

  test("with an error does no harm in a column that is not used", () => {
    const book = workbook({
      IO: [
        [...OUTPUTS[0], "Cable"],
        [...OUTPUTS[1], { t: "e", v: 0x2a }],
      ],
    });
    expect(readList(book)).toEqual(reads(FAN));
  });

  test.each([
    ["C2", "<v></v>", "cell C2 (Safe) is a formula that has no stored value"],
    ["C2", "", "cell C2 (Safe) is a formula that has no stored value"],
    ["C1", "", "the heading in cell C1 is a formula that has no stored value"],
  ])("%s with a formula and %j for its value is refused", (address, value, why) => {
    const cell = new RegExp(`(<c r="${address}").*?</c>`);
    const book = workbook({ IO: rows("Line,Tag,Safe", "P1A2,Fan,1") });
    expect(readList(withXml(book, { [SHEET]: [[cell, `$1><f>Other!A1</f>${value}</c>`]] }))).toEqual(refused(why));
  });

  test("that is struck through, whole or in part, is refused", () => {
    const book = workbook({ IO: OUTPUTS });
    const whole = withXml(book, {
      "styles.xml": [
        [/<\/fonts>/, "<font><strike/></font>$&"],
        [
          /<cellXfs.*<\/cellXfs>/,
          '<cellXfs count="2"><xf numFmtId="0" fontId="0"/><xf numFmtId="0" fontId="1"/></cellXfs>',
        ],
      ],
      [SHEET]: [[/<c r="C2"/, '$& s="1"']],
    });
    const runs = "<r><rPr><strike/></rPr><t>Old</t></r><r><t>Fan</t></r>";
    const part = withXml(book, { [SHEET]: [[/<c r="B2".*?<\/c>/, `<c r="B2" t="inlineStr"><is>${runs}</is></c>`]] });
    expect(readList(whole)).toEqual(refused("cell C2 (Safe) is struck through"));
    expect(readList(part)).toEqual(refused("cell B2 (Tag) is struck through"));
  });

  test("beyond the range that the file states is read", () => {
    const book = withXml(workbook({ IO: OUTPUTS }), { [SHEET]: [[/ref="A1:C2"/, 'ref="A1"']] });
    expect(readList(book)).toEqual(reads(FAN));
  });
});

test("a merged cell holds for each of its rows, and a merged section row gives nothing", () => {
  const list = rows("Line,Tag,Safe", "Roof", "P1A2,Fan,on", "P1A3,Vent", "P1A4,Horn");
  const merge = ({ Sheets }: WorkBook) => (Sheets.IO["!merges"] = ["A2:C2", "C3:C4"].map(xlsx.utils.decode_range));
  expect(readList(workbook({ IO: list }, merge))).toEqual(
    reads({ ...FAN, P1A3: { tag: "Vent", safe: true }, P1A4: { tag: "Horn" } }),
  );
});

test("hidden rows and columns are read, with a warning", () => {
  const hide = ({ Sheets }: WorkBook) =>
    Object.assign(Sheets.IO, { "!rows": [{}, { hidden: true }], "!cols": [{}, {}, { hidden: true }] });
  expect(readList(workbook({ IO: OUTPUTS }, hide))).toEqual(reads(FAN, '"Safe" is hidden', "hidden rows are read"));
});

test("check boxes that float above the cells give a warning", () => {
  const controls = '<controls><control shapeId="1025" name="Check Box 1"/></controls>$&';
  const book = withXml(workbook({ IO: OUTPUTS }), { [SHEET]: [[/<\/worksheet>/, controls]] });
  expect(readList(book)).toEqual(reads(FAN, "check boxes"));
});

describe("sheets", () => {
  const hideSecond = (book: WorkBook) => xlsx.utils.book_set_sheet_visibility(book, 1, 1);

  test("each visible list is read, and a cover is not", () => {
    expect(readList(workbook({ Cover: rows("Project,Roof"), DO: OUTPUTS, DI: INPUTS }))).toEqual(
      reads({ ...FAN, ...GATE }),
    );
  });

  test("a hidden one is read only if `sheets` names it", () => {
    const book = workbook({ DO: OUTPUTS, DI: INPUTS }, hideSecond);
    expect(readList(book)).toEqual(reads(FAN, "list[DI]:1: this sheet is hidden, so it is not read"));
    expect(readList(book, { sheets: ["di"] })).toEqual(reads(GATE));
    expect(readList(book, { sheets: ["AI"] })).toEqual(refused("there is no sheet AI; the workbook has DO and DI"));
  });

  test("a card's own sheet is read alone", () => {
    expect(readList(workbook({ Draft: INPUTS, Card0: OUTPUTS }))).toEqual(reads(FAN, "stands beside a sheet of Card0"));
  });

  test.each([
    ["IO (2)", INPUTS, "named like a copy"],
    ["Old version", INPUTS, "named like a copy"],
    ["Page 2", rows("P1A3,Vent,on"), "its sheet has no header"],
    ["May", rows("Line,Tag,Safe", "P1A2,Fan,off"), "P1A2 is also in row 2 of list[IO]"],
  ])("a second one called %s is refused, until `sheets` chooses", (name, list, why) => {
    const book = workbook({ IO: OUTPUTS, [name]: list });
    expect(readList(book)).toEqual(refused(why));
    expect(readList(book, { sheets: "IO" })).toEqual(reads(FAN));
  });
});

test.each(["xls", "xlsb", "ods"] as const)("a workbook may be an %s file", (type) => {
  expect(readList(workbook({ DO: OUTPUTS, DI: INPUTS }, undefined, type))).toEqual(reads({ ...FAN, ...GATE }));
});

test.each([
  ["20000 rows", "A20001"],
  ["200 columns", "GZ2"],
])("a workbook over the limit of %s is refused", (limit, origin) => {
  const book = workbook({ IO: OUTPUTS }, ({ Sheets }) => xlsx.utils.sheet_add_aoa(Sheets.IO, [["on"]], { origin }));
  expect(readList(book)).toEqual(refused(`over the limit of ${limit}`));
});
