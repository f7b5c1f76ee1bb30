import { lstatSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Progress } from "../../src/cli/progress.ts";
import { OutputFile } from "../../src/cli/outputFile.ts";
import { loadConfig } from "../../src/config/config.ts";
import { cell } from "../../src/common/csv.ts";
import { exportCsv } from "../../src/history/export.ts";
import { runHere } from "../rig/inProcess.ts";
import { cleanUp, configFile, run, temporaryFolder } from "../rig/process.ts";
import { card, SECOND, series, store } from "../rig/store.ts";

const T0 = BigInt(Date.UTC(2021, 5, 1) / 1000) * SECOND;
let config: string;
const exported = (...args: string[]) => run("history", "export", "--config", config, ...args);

beforeAll(() => {
  const lines = { P1A0: { tag: "Pump", description: '=cmd|" /C calc"!A0' } };
  config = configFile([{ model: "24H", lines }]);
  const path = join(dirname(config), "data/history.db");
  mkdirSync(dirname(path));
  const past = store({ path }, [
    card(
      "Card0",
      [
        ["Pump", 0],
        ["Gone", 1],
      ],
      1,
    ),
  ]);
  past.add(T0, [0, 5]);
  past.add(T0 + SECOND + 1234n, [1, 5]);
  past.add(T0 + 2n * SECOND, [3, 6]);
  past.add(T0 + 3n * SECOND, [3, 6], { status: "missing" });
  past.add(T0 + 4n * SECOND, [0, 6]);
  past.close();
});
afterAll(cleanUp);

test("a range of chosen lines starts with the values in force, and text stays text", async () => {
  const range = ["--from", "2021-06-01 02:00:01.5+02:00", "--to", "2021-06-01T00:00:04Z"];
  const { stdout, code } = await exported(...range, "--lines", "pump, Card0.P1B,Gone");
  const formula = `"'=cmd|"" /C calc""!A0"`;
  expect([code, ...stdout.split("\r\n")]).toEqual([
    0,
    "time,line,tag,value,quality,description",
    "2021-06-01T00:00:00.0000000Z,Card0.P1B,,5,good,",
    "2021-06-01T00:00:00.0000000Z,Card0.P1A1,Gone,0,good,",
    `2021-06-01T00:00:01.0001234Z,Card0.P1A0,Pump,1,good,${formula}`,
    "2021-06-01T00:00:02.0000000Z,Card0.P1B,,6,good,",
    "2021-06-01T00:00:02.0000000Z,Card0.P1A1,Gone,1,good,",
    `2021-06-01T00:00:03.0000000Z,Card0.P1A0,Pump,,missing,${formula}`,
    "2021-06-01T00:00:03.0000000Z,Card0.P1B,,,missing,",
    "2021-06-01T00:00:03.0000000Z,Card0.P1A1,Gone,,missing,",
    "",
  ]);
});

test("by default it has every line, and a file starts with the mark that Excel needs", async () => {
  const output = join(dirname(config), "all.csv");
  // Each line has its first value, the fault and the return. Four of them have an edge.
  expect(await exported("-o", output)).toMatchObject({ code: 0, stdout: "", stderr: `76 rows are in ${output}\n` });
  expect(readFileSync(output, "utf8")).toMatch(/^\ufefftime,(.*\r\n){77}$/);
});

test.each([
  [["--lines", "Pmup"], 2, /"Pmup" is neither a tag nor a line.*did you mean Pump\?/],
  [["--from", "2021-02-30"], 2, /--from cannot be "2021-02-30"/],
  [["--from", "1h", "--to", "2h"], 2, /--to must be later/],
  [["-o", "DATA/history.db"], 2, /is the history itself/],
  [["-o", "DATA/history.db-wal", "--force"], 2, /is the history itself/],
  [["-o", "DATA/users.json", "--force"], 2, /one of the server's own files/],
  [["-o", "DATA/../plant.yaml"], 2, /is the configuration itself/],
  [["-o", "DATA"], 2, /is a folder/],
  [["--audit", "--lines", "Pump"], 2, /mutually exclusive/],
  [["-o", "DATA/no/such.csv"], 1, /cannot write .*such\.csv/],
])("%j is refused", async (args, code, message) => {
  const filled = args.map((each) => each.replace("DATA", join(dirname(config), "data")));
  const result = await runHere(["history", "export", "--config", config, ...filled]);
  expect(result).toMatchObject({ code, stdout: "", stderr: expect.stringMatching(message) });
});

const exportTo = (path: string, more: string[] = [], env = {}) =>
  runHere(["history", "export", "--config", config, "--lines", "Pump", "-o", path, ...more], env);

test("only an empty file or an earlier export is replaced, unless that is forced", async () => {
  const [path, link] = ["list.csv", "link.csv"].map((name) => join(dirname(config), name));
  const list = "Line,Tag\r\nP1A0,Pump\r\n";
  writeFileSync(path, list);
  symlinkSync(path, link);
  expect([(await exportTo(path)).code, (await exportTo(link)).code, readFileSync(path, "utf8")]).toEqual([2, 2, list]);
  expect((await exportTo(link, ["--force"])).code).toBe(0);
  expect([readFileSync(path, "utf8"), lstatSync(link).isSymbolicLink()]).toEqual([
    expect.stringContaining(",Pump,1,"),
    true,
  ]);
  expect((await exportTo(path, ["--alarms"])).code).toBe(0);
  writeFileSync(path, "");
  expect([(await exportTo(path)).code, (await exportTo("/dev/null")).code]).toEqual([0, 0]);
});

test("a file that cannot be finished leaves the earlier one, and nothing else", async () => {
  const folder = temporaryFolder();
  const path = join(folder, "shift.csv");
  writeFileSync(path, "earlier");
  function* failing() {
    yield "later";
    throw new Error("the history is damaged");
  }
  const kind = { name: "export", option: "--output", recognises: () => true };
  await expect(
    new OutputFile(path, kind, { config: loadConfig(config), configPath: config }, false).write(failing()),
  ).rejects.toThrow("damaged");
  expect([readdirSync(folder), readFileSync(path, "utf8")]).toEqual([["shift.csv"], "earlier"]);
});

// The expected times are those of `TZ=ZONE date -Ins -d 2021-06-01T00:00:01.0001234Z`.
test.each([
  ["Europe/Berlin", "2021-06-01T02:00:01.0001234+02:00"],
  ["America/St_Johns", "2021-05-31T21:30:01.0001234-02:30"],
  ["UTC", "2021-06-01T00:00:01.0001234+00:00"],
])("--local-time in %s", async (TZ, time) => {
  const path = join(dirname(config), "local.csv");
  await exportTo(path, ["--local-time"], { TZ });
  expect(readFileSync(path, "utf8")).toContain(`\r\n${time},Card0.P1A0,Pump,1,`);
});

test.each([
  ["+1", "'+1"],
  ["-2", "'-2"],
  ["@SUM(A1)", "'@SUM(A1)"],
  [" =1", `"' =1"`],
  ["a;=1", `"a;'=1"`],
  ["a\n=1", `"a\n'=1"`],
  ["Feed-pump, 2", '"Feed-pump, 2"'],
])("the cell for %j is %j", (text, expected) => expect(cell(text)).toBe(expected));

test("long work comes in pieces, in the order of time, with nothing dropped", () => {
  const long = store();
  const CHANGES = 30_000;
  for (let change = 0; change < CHANGES; change++) long.add(T0 + BigInt(change), [change]);
  const columns = ["P1A0", "P1A1", "P1A7"].map((name) => ({
    series: series(name),
    tag: undefined,
    description: undefined,
  }));
  const pieces = [...exportCsv(long.read(), columns)];
  const rows = pieces.flatMap(({ csv }) => csv.split("\r\n").slice(0, -1));
  expect(rows).toHaveLength(CHANGES + CHANGES / 2 + Math.ceil(CHANGES / 128));
  expect(rows.every((row, index) => index === 0 || rows[index - 1] < row)).toBe(true);
  expect(pieces.map(({ done }) => done.toFixed(1))).toEqual(["0.6", "1.0"]);
});

test("the bar shows only on a terminal, and only once the work is long", () => {
  const drawn = (isTTY: boolean) => {
    let [text, nowMs] = ["", 0];
    const progress = new Progress({ isTTY, write: (more: any) => Boolean((text += more)) }, () => nowMs);
    progress.show(0.1, "early");
    nowMs = 600;
    progress.show(0.5, "9 rows");
    return text;
  };
  expect([drawn(false), drawn(true)]).toEqual(["", `\r[${"#".repeat(15)}${"-".repeat(15)}] 50% 9 rows\x1b[K`]);
});
