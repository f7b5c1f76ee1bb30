/** Alarms through a reload, on the virtual clock. The rules are those of docs/reload.md. */
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { isRetained } from "../../src/alarms/state.ts";
import { loadConfig } from "../../src/config/config.ts";
import { cleanUp, configFile, until } from "../rig/process.ts";
import { virtualIo } from "../rig/virtual.ts";
import { Random } from "../sequences/random.ts";

afterEach(cleanUp);

function plant(first: object) {
  const write = (lines: object, folder?: string) =>
    configFile([{ model: "24H", reconfigure: false, lines }], { scan: { period: "10ms" } }, folder);
  const config = write(first);
  const rig = virtualIo(config);
  const { io, card, alarms } = rig;
  const story: string[] = [];
  const follow = ({ alarm, source }: (typeof alarms.all)[0]) =>
    alarm.on("change", (state, isEvent) => {
      const how = isRetained(state) ? (state.active ? "active" : "ended") : "gone";
      if (isEvent) story.push(`${source.slice(6)} ${how} ${alarm.severity} ${state.message}`);
    });
  alarms.all.forEach(follow);
  alarms.on("added", follow);
  for (const kind of ["added", "changed", "removed"] as const)
    alarms.on(kind, ({ source }) => story.push(`${source.slice(6)} ${kind}`));
  const wait = (ms: number) => io.advance(ms * 1e6);
  const set = (line: string, level: boolean) => (void io.execute([card.simSetInput(line, level)]), wait(20));
  const reload = async (lines: object) => {
    let isDone = false;
    const scan = io.reconfigure(loadConfig(write(lines, dirname(config))).cards).finally(() => (isDone = true));
    await until(() => (wait(0), isDone));
    await scan;
    await alarms.reconfigure();
  };
  const find = (line: string) => alarms.all.find(({ alarm }) => alarm.id === `Card0.${line}.Alarm`)?.alarm;
  return { ...rig, wait, set, reload, find, told: () => story.splice(0) };
}

test("an alarm that a reload does not change keeps its state, its shelving and its running delay", async () => {
  const lines = { P1B0: { alarm: { message: "Door" } }, P1B1: { alarm: { message: "Slow", delay: "1s" } } };
  const { set, wait, reload, find, told } = plant(lines);
  set("P1B0", true);
  find("P1B0")!.shelve("oneShot");
  set("P1B1", true);
  wait(800);
  const { state } = find("P1B0")!;
  told();
  await reload({ ...lines, P1B0: { ...lines.P1B0, tag: "Door" } });
  expect([told(), find("P1B0")!.state]).toEqual([[], state]);
  wait(400);
  expect(told()).toEqual(["P1B1 active 500 Slow"]);
});

test("a new alarm follows its line at once, and a removed one leaves the lists and the file", async () => {
  const { set, wait, reload, told, logged, dataDir } = plant({});
  const stored = () => Object.keys(JSON.parse(readFileSync(join(dataDir, "alarms.json"), "utf8")).alarms);
  for (const line of ["P1B0", "P1B1"]) set(line, true);
  await reload({ P1B0: { tag: "Door", alarm: {} }, P1B1: { alarm: { delay: "1s" } }, P1B2: { alarm: {} } });
  expect(told()).toEqual(["P1B0 added", "P1B0 active 500 Door is on", "P1B1 added", "P1B2 added"]);
  await until(() =>
    Promise.resolve()
      .then(stored)
      .catch(() => undefined),
  );
  await reload({});
  wait(2000);
  expect(told()).toEqual(["P1B0 gone 500 Door is on", "P1B0 removed", "P1B1 removed", "P1B2 removed"]);
  expect(logged).toEqual(["Card0.P1B0.Alarm was never acknowledged, and is no longer configured: Door is on"]);
  await until(() => stored().length === 0);
});

test("a changed alarm keeps its acknowledgement, and tells its new severity and message", async () => {
  const { set, reload, find, told } = plant({ P1B0: { alarm: { message: "Old" } } });
  set("P1B0", true);
  const alarm = find("P1B0")!;
  alarm.acknowledge({ eventId: alarm.state.eventIds.at(-1)!, comment: "", user: "" });
  told();
  await reload({ P1B0: { alarm: { message: "New", severity: 900 } } });
  expect([told(), alarm.state.acknowledged]).toEqual([["P1B0 changed", "P1B0 active 900 New"], true]);
});

test("a new delay counts from the edge", async () => {
  const { set, wait, reload, told } = plant({ P1B0: { alarm: { message: "Slow", delay: "1min" } } });
  set("P1B0", true);
  wait(1000);
  await reload({ P1B0: { alarm: { message: "Slow", delay: "2s" } } });
  wait(800);
  expect(told()).toEqual(["P1B0 changed"]);
  wait(400);
  expect(told()).toEqual(["P1B0 active 500 Slow"]);
});

test("after any series of edges and reloads, an alarm was raised exactly when its line turned abnormal", async () => {
  const random = new Random(`alarms ${process.env.SEED ?? 1}`);
  const LINES = ["P1A0", "P1B0", "P1B1", "P1C7"];
  const { set, reload, find, told } = plant({});
  const levels = new Map<string, boolean>();
  let lines: Record<string, any> = {};
  const isAbnormal = (line: string) =>
    lines[line]?.alarm !== undefined &&
    ((levels.get(line) ?? false) !== lines[line].invert) !== (lines[line].alarm.normal === "on");
  for (let step = 0; step < 120; step++) {
    const before = LINES.map(isAbnormal);
    if (random.chance(50)) {
      const line = random.pick(LINES);
      levels.set(line, !levels.get(line));
      set(line, levels.get(line)!);
    } else {
      const alarm = () => ({ normal: random.pick(["on", "off"]), message: "M", chatter: false });
      const each = () => ({ invert: random.chance(50), alarm: random.chance(80) ? alarm() : undefined });
      await reload((lines = Object.fromEntries(LINES.map((line) => [line, each()]))));
    }
    expect(LINES.map((line) => find(line)?.state.active ?? false)).toEqual(LINES.map(isAbnormal));
    const raised = told().flatMap((text) => (text.includes(" active ") ? text.slice(0, 4) : []));
    expect(raised.sort()).toEqual(LINES.filter((line, at) => isAbnormal(line) && !before[at]));
  }
});
