/** Names for tags and folders, as plants have them and as nobody should. */
import fc from "fast-check";
import { tagProblem } from "../../src/io/tagNames.ts";

export const REAL_NAMES = ["10-XV-101", "1M1", "=A1+B2-K3", "Line1.Pump.Run", "Feed Pump", "Rührwerk", "ポンプ1"];

/** Each means something to JavaScript, node-opcua, a file format or a spreadsheet. */
export const ODD_NAMES = [
  ...["__proto__", "constructor", "then", "NodeVersion", "SubscribeEvents", "_cache", "2:Pump", "ns=1;i=5", "i=85"],
  ...["a;=1", "'=x", "@SUM(A1)", "007", "3E1", "10-11", '"', "\\", "\\u0041", "${HOME}", "$&", "<b>&amp;", "]]>"],
  ...["a/b", "a,b", "#", ".", "..", "Pin", ".Pin", "%s", "😀".repeat(128)],
];

const piece = fc.oneof(
  fc.constantFrom(...REAL_NAMES, ...ODD_NAMES),
  fc.string({ unit: "grapheme-ascii", minLength: 1, maxLength: 6 }),
  fc.string({ unit: "grapheme", minLength: 1, maxLength: 3 }),
);

export const anyTag = fc
  .array(piece, { minLength: 1, maxLength: 3 })
  .map((pieces) => pieces.join(""))
  .filter((tag) => tagProblem(tag) === undefined);
