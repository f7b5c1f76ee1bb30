/** A plant with real tag names, at the terminal: status, tags, call, alarms, ack, and the export of what they did. */
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { parse } from "csv-parse/sync";
import { connect } from "../rig/client.ts";
import { runHere } from "../rig/inProcess.ts";
import { cleanUp, configFile, serve, temporaryFolder, until } from "../rig/process.ts";

/** On the outputs P1A0 to P1B7, in this order. */
const NAMES = [
  ...["10-XV-101", "=A1+B2-K3", "Line1.Pump.Run", "Feed Pump", "Rührwerk", "007", "7", "1e3"],
  ...["1000", "a=1", "a", "-K3", "help", '"x;y,z"', "true", "P2A1"],
];
const lineOf = (at: number) => `P1${"AB"[at >> 3]}${at & 7}`;

let config: string;
let url: string;
let home: string;
const ask = (command: string, ...args: string[]) =>
  runHere([command, "--url", url, ...args], { XDG_CONFIG_HOME: home });
const json = async (command: string, ...args: string[]) => JSON.parse((await ask(command, "--json", ...args)).stdout);
const outputs = async () => ((await json("get", "Card0.Sim.Pins"))[0].value as number[]).slice(0, 2);

async function exported(...args: string[]): Promise<Record<string, string>[]> {
  const path = join(dirname(config), "out.csv");
  expect(await runHere(["history", "export", "-c", config, "-o", path, ...args])).toMatchObject({ code: 0 });
  return parse(readFileSync(path), { bom: true, columns: true });
}

beforeAll(async () => {
  home = temporaryFolder();
  const lines = Object.fromEntries(
    NAMES.map((tag, at) => [lineOf(at), { tag, folder: at < 2 ? "Line 1/Infeed" : undefined }]),
  );
  const door = {
    tag: "-S1 Door",
    description: "Guard \u001b[2J door",
    alarm: { severity: 700, message: "=Door open" },
  };
  config = configFile(
    [
      { model: "48H", outputs: ["P1A", "P1B", "P2A"], lines },
      { model: "24H", polarity: "active-low", lines: { P1B0: door, P1B1: { tag: "Level", alarm: {} } } },
    ],
    // No scan is skipped even on a busy machine, which would be an alarm.
    { scan: { period: "20ms" } },
  );
  ({ url } = await serve(config));
});
afterAll(cleanUp);

const withoutOverruns = (problems: string[]) => problems.filter((each) => !each.startsWith("Engine.OverrunAlarm"));

test("status names the cards and the other clients, and its exit code says whether all is well", async () => {
  await connect(url);
  const { code, stdout } = await ask("status", "--json");
  const status = JSON.parse(stdout);
  expect([withoutOverruns(status.problems), code]).toEqual([[], Number(!status.ok)]);
  expect(status).toMatchObject({
    history: "storing",
    clients: { count: 1 },
    scan: { periodMs: 20 },
    cards: [
      { name: "Card0", model: "48H", device: "simulated", healthy: true, tripped: false, watchdog: "none" },
      { name: "Card1", model: "24H", lockedBy: null },
    ],
  });
});

test("each real name switches its own output, and no other", async () => {
  for (const [at, name] of NAMES.slice(0, -1).entries()) {
    const words = at % 2 === 0 && name !== "a" ? [`${name}=on`] : [name, "on"];
    expect(await ask("set", ...words)).toEqual({ code: 0, stdout: `set ${name}\n`, stderr: "" });
    const bits = 2 ** (at + 1) - 1;
    expect([name, ...(await outputs())]).toEqual([name, bits & 0xff, bits >> 8]);
  }
  const names = NAMES.slice(0, -1);
  expect((await ask("get", ...names)).stdout).toBe(names.map((name) => `${name} on\n`).join(""));
  expect((await ask("set", "--", ...names.map((name) => `${name}=off`))).code).toBe(0);
  expect(await outputs()).toEqual([0, 0]);
});

test.each([
  [["P2A1", "on"], "P2A1 could be Tags.P2A1 or Card0.P2A1; write it out"],
  [["a=1"], 'a=1 is a tag, and has no value; write "set NAME VALUE"'],
  [["007=on", "Card0.P1A5=off"], "Card0.P1A5 is named twice, with different values"],
  [["FeedPump", "on"], '"FeedPump" is no tag, line or variable of this server; did you mean "Feed Pump"?'],
  [["007.PulsMs", "5"], '"007.PulsMs" is no tag, line or variable of this server; did you mean 007.PulseMs?'],
  [["Ruhrwerk.PulseMs", "5"], "did you mean Rührwerk.PulseMs?"],
  [["Feed", "Pump", "on"], "put a name that has a space in quotes"],
  [["007", "on", "--jsno"], "Unknown argument: jsno"],
])("set %j is refused, and switches nothing", async (words, message) => {
  expect(await ask("set", ...words)).toEqual({ code: 2, stdout: "", stderr: expect.stringContaining(message) });
  expect(await outputs()).toEqual([0, 0]);
});

test("a tag reaches its line's functions", async () => {
  expect((await ask("set", "Line1.Pump.Run.PulseMs", "40")).code).toBe(0);
  await until(async () => (await json("get", "Card0.P1A2.FallingCount"))[0].value === 2);
  expect((await ask("get", "line1.pump.run.RisingCount")).stdout).toBe("line1.pump.run.RisingCount 2\n");
});

test("tags lists each with its value, and text from the plant stays text", async () => {
  expect((await json("tags")).map(({ name }: any) => name).sort()).toEqual([...NAMES, "-S1 Door", "Level"].sort());
  expect((await ask("tags", "infeed", "xv")).stdout.split("\n")).toEqual([
    "TAG        VALUE  LINE        DIRECTION  FOLDER",
    "10-XV-101  off    Card0.P1A0  output     Line 1/Infeed",
    "",
  ]);
  expect((await ask("tags", "-S1")).stdout).toContain("input      Guard \\u001b[2J door");
  expect(await ask("tags", "Levle")).toMatchObject({ code: 1, stderr: expect.stringContaining("did you mean Level?") });
});

test.each([
  [["Card0.Timer.StartPeriod", "10"], 0, "Ms 10\n"],
  [["Card0.Timer.Stop"], 0, "called Card0.Timer.Stop\n"],
  [["Card0.Sim.Burst", "P2B0,P2B1", "2"], 0, "called Card0.Sim.Burst\n"],
  [["Card0.Sim.SetFault", "melted"], 1, /was refused: the fault is one of .* \(BadInvalidArgument\)/],
  [["Reset"], 2, /Reset could be Card0.Reset or Card1.Reset/],
  [["Card0.Sim.SetImput", "P2B0", "high"], 2, /did you mean Card0.Sim.SetInput\?/],
  [["Card0.Sim.SetInput", "P2B0"], 2, /takes Line and Level, and 1 was given/],
  [["Card0.Sim.SetInput", "P2B0", "on"], 2, /Level takes high or low, not "on"/],
  [["Card0.Sim.SetInput", "Level", "high"], 2, /Level is on Card1, not on Card0/],
  [["Card0.PulseTrain", "P2A1", "40", "40", "1"], 2, /P2A1 could be Tags.P2A1 or Card0.P2A1/],
  [["i=11492", "1"], 1, /BadSubscriptionIdInvalid/],
])("call %j", async (words, code, expected) => {
  const result = await ask("call", ...words);
  expect([result.stdout + result.stderr, result.code]).toEqual([
    typeof expected === "string" ? expected : expect.stringMatching(expected),
    code,
  ]);
});

test("a simulated input raises an alarm, which is listed, acknowledged, shelved and exported", async () => {
  const door = async () => (await json("alarms")).find(({ tag }: any) => tag === "-S1 Door");
  expect((await ask("call", "Sim.SetInput", "-S1 Door", "low")).stdout).toBe("called Card1.Sim.SetInput\n");
  expect(await until(door)).toMatchObject({
    node: "Card1.P1B0.Alarm",
    active: true,
    acknowledged: false,
    severity: 700,
  });
  expect(await ask("status")).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("\n  -S1 Door: =Door open (active, unacknowledged)\n"),
  });
  expect((await ask("ack", "-S1 Door", "Levle")).stderr).toContain("did you mean Level?");
  expect((await ask("ack", "007")).stderr).toContain("007 has no alarm");
  expect((await ask("ack")).code).toBe(2);
  expect(await door()).toMatchObject({ acknowledged: false });

  expect(await ask("ack", "-S1 Door", "Level", "--comment", "-5 bar")).toMatchObject({
    code: 0,
    stdout: "acknowledged -S1 Door: =Door open\nLevel needs no acknowledgement, so the comment was not stored\n",
  });
  expect((await ask("alarms")).stdout).toMatch(/\n-S1 Door +active, acknowledged +700 +[-\d :]+=Door open +-5 bar/);
  expect((await ask("call", "-S1 Door.Alarm.ShelvingState.TimedShelve", "600000")).code).toBe(0);
  expect(withoutOverruns((await json("status")).problems)).toEqual([]);

  const rows = await until(async () => {
    const found = await exported("--alarms", "--lines", "-S1 Door");
    return found.length === 3 ? found : undefined;
  });
  const common = { source: "Card1.P1B0", tag: "'-S1 Door", alarm: "Card1.P1B0.Alarm", message: "'=Door open" };
  expect(rows).toMatchObject([
    { ...common, severity: "700", active: "1", acknowledged: "0", shelved: "0", enabled: "1", comment: "" },
    { ...common, acknowledged: "1", shelved: "0", comment: "'-5 bar", user: "anonymous" },
    { ...common, shelved: "1" },
  ]);
  expect(await exported("--alarms", "--lines", "Card1.P1B")).toEqual(rows);
  expect(await exported("--alarms", "--lines", "Level,Card0.CN1")).toEqual([]);
  expect(await exported("--alarms", "--lines", "Card1.P1B", "--from", rows[1].time, "--to", rows[2].time)).toEqual([
    rows[1],
  ]);
});

test("a trip is a problem until it is reset and acknowledged", async () => {
  await ask("call", "Card1.Sim.SetFault", "reset");
  await until(async () => (await ask("status")).stdout.includes("  Card1 is tripped, since it was reset"));
  expect((await ask("status")).stdout).toMatch(/\nCard1 +24H +simulated +TRIPPED/);
  await ask("set", "Card1.Watchdog.Tripped", "off");
  await until(async () =>
    (await json("alarms")).some(({ node, active }: any) => node === "Card1.TripAlarm" && !active),
  );
  expect((await ask("status")).code).toBe(1);
  expect((await ask("ack", "--all")).stdout).toContain("acknowledged Card1.TripAlarm");
  expect(withoutOverruns((await json("status")).problems)).toEqual([]);
});

test("the export finds each real name, and the audit says who switched what", async () => {
  const changes = await exported("--lines", NAMES.join(","));
  expect([...new Set(changes.map(({ line }) => line))]).toEqual(NAMES.map((_, at) => `Card0.${lineOf(at)}`));
  const audit = await exported("--audit");
  expect(audit).toContainEqual({
    time: expect.stringMatching(/Z$/),
    user: "anonymous",
    action: "Attribute/Write",
    node: "Tags.Feed Pump",
    succeeded: "1",
    message: expect.stringContaining("from false to true"),
  });
  expect(audit).toContainEqual(expect.objectContaining({ node: "Card0.Sim.SetFault", succeeded: "0" }));
});
