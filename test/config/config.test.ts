import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { loadConfig, MAX_CONFIG_BYTES, parseConfig } from "../../src/config/config.ts";
import { Mistake } from "../../src/common/failure.ts";
import { cleanUp, temporaryFolder } from "../rig/process.ts";

afterAll(cleanUp);

const parse = (source: string) => parseConfig(source, "plant.yaml");

function mistakesIn(source: string) {
  try {
    parse(source);
  } catch (error) {
    expect(error).toBeInstanceOf(Mistake);
    return (error as Error).message.split("\n");
  }
  return [];
}

const CARD = "cards:\n  - model: 48H\n    device: simulated\n";

test("a file with only its cards is closed, and has the documented defaults", () => {
  expect(parseConfig(CARD, "/etc/cell/plant.yaml")).toMatchObject({
    server: { host: "0.0.0.0", port: 4840 },
    security: { anonymous: "none", allowUnencrypted: false, certsDir: "/etc/cell/certs" },
    dataDir: "/etc/cell/data",
    scan: { periodNs: 1e6, priority: 80, cpu: undefined },
    history: { path: "/etc/cell/data/history.db", retainMs: 30 * 86_400_000, maxBytes: 2e9, interrupts: false },
    cards: [{ name: "Card0", outputs: [], activeLow: [false, false], reconfigure: true }],
  });
  expect(parse('cards: [{ model: 24H, device: "03:05.0" }]').cards[0]).toMatchObject({
    device: "0000:03:05.0",
    reconfigure: false,
  });
});

test.each([
  ["false", undefined],
  ["off", undefined],
  ["true", 2e9],
  ["", 2e9],
  ["{ maxsize: 1.5 GiB }", 1.5 * 2 ** 30],
])("history: %s", (text, maxBytes) => expect(parse(`${CARD}history: ${text}`).history?.maxBytes).toBe(maxBytes));

test.each(readdirSync("examples").filter((name) => name.endsWith(".yaml")))("examples/%s is valid", (name) => {
  expect(loadConfig(join("examples", name)).cards.length).toBeGreaterThan(0);
});

test.each([
  [`${CARD}    outputs: [P3A]`, "4: P3A is not on a 48H, which has P1A to P2C"],
  [`${CARD}    outputs:\n      - P1A\n      - P1C5`, "6: P1C5 has no direction of its own; name its group, P1CU"],
  [`${CARD}    ouputs: [P1A]`, '4: unknown key "ouputs"; did you mean outputs?'],
  [`${CARD}    lines:\n      P1A8: {}`, "5: P1A8 is not on a 48H, which has P1A0 to P2C7"],
  [
    `${CARD}    lines:\n      P1A0:\n        initial: on`,
    '6: P1A0 is an input; remove "initial", or add its port to "outputs"',
  ],
  [`${CARD}    lines:\n      P1A0: { tag: " A" }`, "5: the tag starts or ends with a space; remove the space"],
  [
    `${CARD}    lines:\n      P1A0: { tag: A }\n      P1A1: { tag: A }`,
    "6: the tag A already belongs to Card0.P1A0; each must have its own",
  ],
  [`${CARD}    lines:\n      P1A0: {}\n      p1a0: {}`, "6: P1A0 is given twice; keep one"],
  [`${CARD}    lines:\n      P1A0: { safe: maybe }`, '5: safe cannot be "maybe"; it takes off, on or hold'],
  [`${CARD}    name: Tags`, "4: the server uses the name Tags; choose another"],
  [
    `${CARD}  - { name: Card0, model: 24H, device: simulated }`,
    "4: the name Card0 already belongs to card number 1; each must have its own",
  ],
  [`${CARD}    polarity: { CN3: active-low }`, "4: CN3 is not on a 48H, which has CN1 to CN2"],
  [`${CARD}    Model: 24H`, "4: Model is given twice; keep one"],
  [`${CARD}    model: 24H`, "4: this key is given twice; keep one"],
  [`${CARD}history:\n  retain: 30`, "5: retain cannot be 30; it takes 1s to 36500d, with the unit"],
  [`${CARD}history:\n  maxSize: 2kB`, '5: maxSize cannot be "2kB"; it takes 1MB to 100TB, with the unit'],
  [`${CARD}history:\n  retian: 1d`, '5: unknown key "retian"; did you mean retain?'],
  [`${CARD}history: 30d`, '4: history cannot be "30d"; it takes keys such as "retain: ..."'],
  [`${CARD}scan: { period: 1 }`, "4: period cannot be 1; it takes 100us to 1s, with the unit"],
  [`${CARD}scan: { period: 50us }`, '4: period cannot be "50us"; it takes 100us to 1s, with the unit'],
  [`${CARD}server:\n  port: 70000`, "5: port cannot be 70000; it takes a whole number from 0 to 65535"],
  [`${CARD}server:\n  host: a:4840`, '5: host cannot be "a:4840"; it takes a host name or an IP address, with no port'],
  [
    `${CARD}security: { anonymous: yes }`,
    '4: anonymous cannot be "yes"; it takes none, observer, operator or engineer',
  ],
  [`${CARD}version: 2`, "4: version cannot be 2; it takes 1 in this release"],
  [`${CARD}server:\n\tport: 1`, "5: YAML does not indent with tabs; use spaces"],
  ["cards:\n  - device: simulated", "2: model is missing; it takes 24H, 48H or 96H"],
  ["", '1: cards is missing; it takes a list of 1 to 12 cards, each starting with "- "'],
])("a mistake is reported with its line and remedy, case %#", (source, expected) => {
  expect(mistakesIn(source)).toEqual([`plant.yaml:${expected}`]);
});

test("a real connector that may drive a load needs its polarity", () => {
  const real = 'cards:\n  - model: 48H\n    device: "0000:03:05.0"\n';
  expect(mistakesIn(`${real}    outputs: [P2A]`)).toEqual([
    expect.stringMatching(/^plant.yaml:4: polarity is missing for CN2,/),
  ]);
  expect(mistakesIn(`${real}    reconfigure: true\n    polarity: { CN2: active-low }`)).toEqual([
    expect.stringMatching(/:5: polarity is missing for CN1,/),
  ]);
  expect(mistakesIn(`${real}    outputs: [P2A]\n    polarity: { CN2: active-low }`)).toEqual([]);
});

test("mistakes of different kinds are reported together, in the file's order", () => {
  const lines = mistakesIn(`web: { port: http }\n${CARD}    outputs: [P4A]\nscan: { priority: 100, cpus: 1 }`);
  expect(lines.map((line) => line.split(":")[1])).toEqual(["1", "5", "6", "6"]);
});

describe("a file as people save it reads as a clean one", () => {
  const clean = `scan: { period: 500µs }\n${CARD}    polarity: active-low\n    outputs: [P1A, P1CU]\n    lines:\n      P1A0: { description: Tür, initial: on }\n`;
  const folder = temporaryFolder();
  const load = (content: Buffer | string) => {
    writeFileSync(join(folder, "plant.yaml"), content);
    return loadConfig(join(folder, "plant.yaml"));
  };

  test.each([
    ["a byte order mark", `\ufeff${clean}`],
    ["a code fence", `\`\`\`yaml\n${clean}\`\`\`\n`],
    ["spaces that do not break", clean.replaceAll(": ", ":\u00a0").replaceAll("  ", "\u00a0\u00a0")],
    ["CRLF", clean.replaceAll("\n", "\r\n")],
    ["CR", clean.replaceAll("\n", "\r")],
    ["UTF-16 LE", Buffer.from(`\ufeff${clean}`, "utf16le")],
    ["UTF-16 BE", Buffer.from(`\ufeff${clean}`, "utf16le").swap16()],
    ["UTF-16 with no mark", Buffer.from(clean, "utf16le")],
    ["Windows-1252", Buffer.from(clean, "latin1")],
    ["capitals", clean.replace(/[a-z]{2,}/g, (word) => word.toUpperCase())],
    ["small letters", clean.toLowerCase().replace("tür", "Tür")],
    [
      "other spellings",
      clean.replace("500µs", '"0,5 ms"').replace("[P1A, P1CU]", "P1A; P1CU").replace("initial: on", "initial: true"),
    ],
  ])("%s", (_, content) => {
    expect(load(content)).toEqual(load(clean));
  });

  test("but a huge one is refused at once", () => {
    expect(() => load("#".repeat(MAX_CONFIG_BYTES + 1))).toThrow("over the limit of 2 MB");
  });
});

test("whatever a key holds, the reader gives a configuration or a mistake with a line", () => {
  const keys = ["name", "model", "device", "polarity", "outputs", "lines", "counter", "__proto__", "constructor"];
  const value = fc.oneof(
    fc.jsonValue({ maxDepth: 2 }),
    fc.dictionary(fc.constantFrom("P1A0", "CN1", ...keys), fc.jsonValue({ maxDepth: 1 })),
  );
  fc.assert(
    fc.property(fc.constantFrom(...keys), value, fc.nat(200), fc.string({ maxLength: 3 }), (key, held, at, typo) => {
      const source = JSON.stringify({ cards: [{ model: "24H", device: "simulated", [key]: held }] });
      for (const text of [source, source.slice(0, at) + typo + source.slice(at)]) {
        for (const line of mistakesIn(text)) expect(line).toMatch(/^plant\.yaml:\d+: \S/);
      }
    }),
    { seed: 8255, numRuns: 400 },
  );
});
