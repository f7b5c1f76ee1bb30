import fc from "fast-check";
import { outcomeOf, reads, refused } from "../rig/ioList.ts";

const CARD = "cards:\n  - model: 24H\n    device: simulated\n    outputs: [P1A]\n    lines:\n";

const inBraces = (keys: string) => outcomeOf(`${CARD}      P1A0: { ${keys} }\n`);
const inBlock = (keys: string) => outcomeOf(`${CARD}      P1A0:\n${keys.replace(/^/gm, "        ")}\n`);

test.each(["007", "1E3", "1.10", "0x1F", "TRUE", ".inf", "2026-05-04", "12:30", "-K1", "=A1+B2", '3" valve'])(
  "%s stays as typed",
  (text) => {
    expect(inBlock(`tag: ${text}\nfolder: ${text}\ndescription: ${text}`)).toEqual(
      reads({ P1A0: { tag: text, folder: text, description: text } }),
    );
  },
);

test.each([
  ["description: Roof fan #3", "Roof fan", 'description: "Roof fan #3"'],
  ["description: &R fan", "fan", 'YAML leaves "&R" out'],
  ["description: Fan\n  safe:on", "Fan safe:on", '"safe:on" is part of this description'],
  ['description: "C:\\temp"', "C:\temp", "is a control character"],
])("%j gives a warning", (keys, description, warning) => {
  expect(inBlock(keys)).toEqual(reads({ P1A0: { description } }, warning));
});

test("a comment is only a comment", () => {
  expect(inBlock("description: Fan # on the roof")).toEqual(reads({ P1A0: { description: "Fan" } }));
});

test.each([
  [inBlock, "description: Hall 2: fan", "plant.yaml:7: YAML gives a sign in this description a meaning of its own"],
  [inBlock, "tag: %Q4.1", 'tag: "%Q4.1"'],
  [inBlock, "tag: *K1", "plant.yaml:7: there is no &K1 above"],
  [inBlock, "tag: #3", 'tag: "#3"'],
  [inBlock, 'description: "A" side', "at its second quote"],
  [inBlock, "alarm: { severity: 1.000 }", 'severity cannot be "1.000"'],
  [inBraces, "description: Fan, east side", 'description: "Fan, east side"'],
  [inBraces, "description: Fan, alarm", 'description: "Fan, alarm"'],
  [inBraces, "tag: Fan safe: on", "a comma may be missing"],
  [inBraces, "tag: Fan, safe:on", 'write "safe: " with a space'],
  [inBraces, "tag: Fan safe=on", "sets nothing"],
])("case %#, is refused with its remedy", (read, keys, remedy) => expect(read(keys)).toEqual(refused(remedy)));

test("a second document is refused, unless it is empty", () => {
  const file = `${CARD}      P1A0: { tag: Fan }\n`;
  expect(outcomeOf(`${file}---\n      P1A1: { safe: on }\n`)).toEqual(refused("plant.yaml:7: a second document"));
  expect(outcomeOf(`---\n${file}---\n# The end\n`)).toEqual(reads({ P1A0: { tag: "Fan" } }));
});

test("a description without quotes is read as typed, or refused, or gives a warning", () => {
  const piece = fc.constantFrom("Fan", "2", "007", "null", "alarm", "é", " ", " ", ..."#:,-&*!|>%@'\"[]{}?~.\\");
  const texts = fc.array(piece, { minLength: 1, maxLength: 5 }).map((pieces) => pieces.join("").trim());
  // These are YAML's own ways to write a text, or a comment after one.
  const isMeant = (text: string) => /^(["']).*\1$|^[|>]|(^| )#( \D|#|$)|^["'].*["'] #/.test(text);
  fc.assert(
    fc.property(texts, fc.constantFrom(inBlock, inBraces), (text, read) => {
      fc.pre(!isMeant(text) && !text.endsWith(","));
      const outcome = read(`description: ${text}`);
      if (outcome.warnings?.length === 0) expect(outcome.lines).toEqual({ P1A0: { description: text } });
    }),
    { seed: 8255, numRuns: 1000 },
  );
});
