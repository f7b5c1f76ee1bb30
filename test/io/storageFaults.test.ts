/** One test for each fault of the disk and the log in docs/safety.md. Each reads the pins. */
import { cpSync, readFileSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { canonical, livePath, removeSimulatedCards, simulatedKey } from "../../src/io/livePaths.ts";
import { bool, connect, uint32, type Client } from "../rig/client.ts";
import { canOwnDisk, ownDisk, type DiskOptions } from "../rig/disk.ts";
import {
  atCleanup,
  childrenOf,
  cleanUp,
  configFile,
  isRunning,
  ready,
  run,
  serve,
  start,
  until,
} from "../rig/process.ts";
import { goesSafe, killWithGuardian, p1a, probe, RACK, RUNNING, SAFE } from "../rig/rack.ts";
import { reload, reloaded } from "../rig/reload.ts";

afterEach(cleanUp);

const asRoot = canOwnDisk ? test : test.skip;
const P1A7_ON = 0x7f;

const alarmIs = (client: Client, name: string, active: boolean) =>
  until(async () => (await client.read(`Engine.${name}.ActiveState.Id`)) === active);

function editFile(path: string, from: string, to: string) {
  writeFileSync(path, readFileSync(path, "utf8").replaceAll(from, to));
}

function onOwnDisk(options: DiskOptions, cards: object[] = [RACK], rest = {}) {
  const disk = ownDisk(options);
  const dataDir = join(disk.folder, "data");
  atCleanup(() => removeSimulatedCards(dataDir));
  return { disk, config: configFile(cards, { dataDir, ...rest }) };
}

asRoot("with dataDir frozen, control carries on, and the watchdog, the guardian and safe all work", async () => {
  const watched = { ...RACK, watchdog: { timeout: "1s" } };
  const { disk, config } = onOwnDisk({ type: "ext4", megabytes: 64 }, [RACK, watched]);
  const server = await serve(config);
  const client = await connect(server.url);
  disk.freeze();
  await alarmIs(client, "DiskAlarm", true);
  expect([await client.write("Card0.P1A7", bool(true)), p1a(config)]).toEqual(["Good", RUNNING & P1A7_ON]);

  const late = await connect(server.url);
  await late.writeAll(["Card1.Watchdog.Heartbeat", uint32(1)], ["Card1.P1A7", bool(true)]);
  await until(() => late.read("Card1.Watchdog.Tripped"));
  expect(probe(config, 1)()[0]).toBe(SAFE);
  editFile(config, "safe: on", "safe: off");
  expect(await reload(config)).toMatchObject({
    outcome: "refused",
    errors: [expect.stringMatching(/cannot be stored/)],
  });
  editFile(config, "safe: off", "safe: on");
  editFile(config, "timeout: 1s", "timeout: 2s");
  expect(await reloaded(config)).toHaveLength(1);
  disk.thaw();
  await alarmIs(client, "DiskAlarm", false);

  // The process cannot end while a thread of it waits for the disk, so the guardian's socket stays open.
  disk.freeze();
  await alarmIs(client, "DiskAlarm", true);
  server.child.kill("SIGKILL");
  await goesSafe(config);
});

asRoot("with dataDir frozen, safe is not kept out by a killed server that cannot end", async () => {
  const { disk, config } = onOwnDisk({ type: "ext4", megabytes: 64 });
  const server = await serve(config);
  const client = await connect(server.url);
  disk.freeze();
  await alarmIs(client, "DiskAlarm", true);
  const [guardian] = childrenOf(server.child.pid!);
  process.kill(guardian, "SIGSTOP");
  for (const pid of [server.child.pid!, guardian]) process.kill(pid, "SIGKILL");
  await until(() => !isRunning(server.child.pid!));
  expect(p1a(config)).toBe(RUNNING);
  expect(await run("safe", "--config", config)).toMatchObject({ code: 0, stdout: "Card0: the outputs are safe\n" });
  expect(p1a(config)).toBe(SAFE);
  expect((await run("serve", "--config", config)).stderr).toContain(
    "was killed, and cannot end until its disk answers",
  );
});

asRoot("with dataDir frozen, a frozen server is set safe, and a stop sets it safe before it waits", async () => {
  const { disk, config } = onOwnDisk({ type: "ext4", megabytes: 64 }, [RACK], { guardian: { timeout: "3s" } });
  const server = await serve(config);
  disk.freeze();
  server.child.kill("SIGSTOP");
  await goesSafe(config);
  server.child.kill("SIGCONT");
  const client = await connect(server.url);
  expect(await client.writeAll(["Card0.Watchdog.Tripped", bool(false)], ["Card0.P1A7", bool(true)])).toEqual([
    "Good",
    "Good",
  ]);
  await alarmIs(client, "DiskAlarm", true);
  server.child.kill("SIGTERM");
  await until(
    () => server.output.stderr.includes("the outputs are safe; closing") && /logout/.test(server.output.stderr),
  );
  expect(p1a(config)).toBe(SAFE);
  disk.thaw();
  expect((await server.ended).code).toBe(0);

  // The disk says "stopped cleanly". Until it says otherwise, a power failure would let "initial" come on after a trip.
  disk.freeze();
  const waiting = start(["serve", "--config", config]);
  await until(() => waiting.output.stderr.includes("the start waits for the disk"));
  expect(p1a(config)).toBe(SAFE);
  disk.thaw();
  await ready(waiting);
  expect(p1a(config)).toBe(RUNNING);
});

asRoot.each(["btrfs", "ext4"] as const)("on a full %s, control carries on, and a start is possible", async (type) => {
  const { disk, config } = onOwnDisk({ type, megabytes: 32 }, [RACK], { history: false });
  const server = await serve(config);
  const client = await connect(server.url);
  await until(async () => {
    disk.fill();
    return client.read("Engine.DiskAlarm.ActiveState.Id");
  });
  expect([await client.write("Card0.P1A7", bool(true)), p1a(config)]).toEqual(["Good", RUNNING & P1A7_ON]);
  // A btrfs needs free space even to overwrite a file, and may have none.
  editFile(config, "safe: on", "safe: off");
  const { outcome, errors } = await reload(config);
  if (type === "ext4" || outcome !== "refused") expect([outcome, errors]).toEqual(["applied", []]);
  const P1A1_OFF = SAFE | 0x02;
  expect((await server.stop("SIGKILL")).stderr).toContain("guardian: the server has ended without a clean stop; the");
  expect(p1a(config)).toBe(outcome === "applied" ? P1A1_OFF : SAFE);

  const reborn = await connect((await serve(config)).url);
  expect(p1a(config)).toBe(P1A1_OFF);
  disk.free();
  await alarmIs(reborn, "DiskAlarm", false);
});

asRoot("with dataDir read-only, safe works, and serve refuses and moves no pin", async () => {
  const { disk, config } = onOwnDisk({ type: "tmpfs", megabytes: 32 });
  await killWithGuardian(await serve(config));
  disk.makeReadOnly();
  expect(await run("serve", "--config", config)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/cannot write .*Card0.state \(EROFS\)/),
  });
  expect(p1a(config)).toBe(RUNNING);
  expect((await run("safe", "--config", config)).code).toBe(0);
  expect(p1a(config)).toBe(SAFE);
});

test("state files that are cut under the server change nothing, and one that is lost at a start trips", async () => {
  const config = configFile([RACK, RACK, RACK]);
  const dataDir = canonical(join(dirname(config), "data"));
  const saved = (card: string) => join(dataDir, `${card}.state`);
  const live = (card: string) => livePath(`${simulatedKey(dataDir, card)}.state`);
  const p1as = () => [0, 1, 2].map((card) => probe(config, card)()[0]);
  const server = await serve(config);
  const client = await connect(server.url);
  for (const path of [saved("Card0"), live("Card0")]) truncateSync(path);
  expect([await client.write("Card0.P1A7", bool(true)), p1a(config)]).toEqual(["Good", RUNNING & P1A7_ON]);
  await until(() => readFileSync(saved("Card0")).length > 0);
  truncateSync(live("Card0"));
  await server.stop("SIGKILL");
  expect(p1as()).toEqual([SAFE, SAFE, SAFE]);

  // Card1 and Card2 also lose their live files, as at a boot.
  truncateSync(saved("Card0"));
  writeFileSync(saved("Card1"), "junk");
  for (const path of [saved("Card2"), live("Card1"), live("Card2")]) rmSync(path);
  const reborn = await serve(config);
  const second = await connect(reborn.url);
  expect(p1as()).toEqual([SAFE, SAFE | 0b100, SAFE | 0b100]);
  for (const card of ["Card0", "Card1", "Card2"]) {
    expect(await second.read(`${card}.Watchdog.Tripped`)).toBe(true);
    expect(reborn.output.stderr).toContain(
      `${card} is tripped, since it has run before, and its state file was missing`,
    );
  }
});

test("the guardian saves its trip, so that the trip outlasts the power of a frozen machine", async () => {
  const config = configFile([RACK], { guardian: { timeout: "3s" } });
  const saved = join(dirname(config), "data/Card0.state");
  const server = await serve(config);
  await connect(server.url);
  server.child.kill("SIGSTOP");
  const TRIP_OFFSET = 126;
  await until(() => readFileSync(saved)[TRIP_OFFSET] !== 0);
  await killWithGuardian(server);
  removeSimulatedCards(dirname(saved));
  const reborn = await serve(config);
  expect(reborn.output.stderr).toContain("Card0 is tripped, since the server was frozen");
  expect(p1a(config)).toBe(SAFE | 0b100);
});

test("while nobody reads the log, control carries on, and what is dropped is counted", async () => {
  const config = configFile([RACK]);
  const server = await serve(config);
  const client = await connect(server.url);
  server.child.stderr.pause();
  const writes = Array.from({ length: 2000 }, (_, index) => ["Card0.P1A7", bool(index % 2 === 1)] as [string, object]);
  let written = 0;
  await until(async () => {
    expect(new Set(await client.writeAll(...writes))).toEqual(new Set(["Good"]));
    written += writes.length;
    return (await client.read("Engine.LogLinesDropped")) > 0;
  });
  await alarmIs(client, "LogAlarm", true);
  expect(p1a(config)).toBe(RUNNING & P1A7_ON);

  server.child.stderr.resume();
  const dropped = Number((await until(() => /(\d+) lines of this log were dropped/.exec(server.output.stderr)))[1]);
  await alarmIs(client, "LogAlarm", false);
  expect(await client.read("Engine.LogLinesDropped")).toBe(dropped);
  // The audit of the last writes may still be on its way.
  await until(() => server.output.stderr.match(/audit: .* write /g)!.length + dropped >= written);

  server.child.stderr.pause();
  await client.writeAll(...writes);
  const [guardian] = childrenOf(server.child.pid!);
  server.child.kill("SIGKILL");
  await goesSafe(config);
  await until(() => !isRunning(guardian));
  server.child.stderr.resume();
});

test("a second server on one dataDir is refused, and a lost users.json or a bad certificate moves no pin", async () => {
  const config = configFile([RACK]);
  const folder = dirname(config);
  cpSync("test/released/format-1/data/users.json", join(folder, "data/users.json"));
  const server = await serve(config);
  const client = await connect(server.url);
  const other = configFile([{ ...RACK, name: "Other" }], { dataDir: join(folder, "data") });
  expect(await run("serve", "--config", other)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(
      `another server (process ${server.child.pid}) holds ${folder}/data; stop it first, or`,
    ),
  });
  expect(p1a(other)).toBe(0xff);

  rmSync(join(folder, "data/users.json"));
  writeFileSync(join(folder, "certs/own/certs/certificate.pem"), "junk");
  await until(() => /users\.json/.test(server.output.stderr) && /certificate\.pem/.test(server.output.stderr));
  expect([await client.write("Card0.P1A7", bool(true)), p1a(config)]).toEqual(["Good", RUNNING & P1A7_ON]);
});
