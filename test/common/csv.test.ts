import { parse } from "csv-parse/sync";
import fc from "fast-check";
import { cell, nameCell, uncell } from "../../src/common/csv.ts";
import { anyTag } from "../rig/names.ts";

test.each([
  ["=A1+B2-K3", "'=A1+B2-K3"],
  ["007", "'007"],
  ["3E1", "'3E1"],
  ["10-11", "'10-11"],
  ["MAR-1", "'MAR-1"],
  ["Sep2", "'Sep2"],
  ["1-DEZ", "'1-DEZ"],
  ["TRUE", "'TRUE"],
  ["'TRUE", "''TRUE"],
  ["Marker1", "Marker1"],
  ["10-XV-101", "10-XV-101"],
  ["1M1", "1M1"],
])("the cell for the name %s is %s", (name, expected) => expect(nameCell(name)).toBe(expected));

test("any text comes back from its cell, and no cell starts as a formula", () => {
  const tricky = fc.string({ unit: fc.constantFrom(..."'=;\" 1-a\t"), minLength: 1 });
  const property = fc.property(fc.oneof(anyTag, tricky), (text) => {
    const [[field]] = parse(`${nameCell(text)},${cell("end")}\r\n`);
    expect(uncell(field)).toBe(text);
    expect(field).not.toMatch(/(^|[;\t])[\s"]*[=+\-@]/);
  });
  fc.assert(property, { seed: 14, numRuns: 2000 });
});
