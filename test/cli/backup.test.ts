/** A running plant is backed up once. Each test restores that backup onto an empty folder, as onto a new machine. */
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import * as fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import fc from "fast-check";
import { storedKindOf } from "../../src/cli/storedFiles.ts";
import { connect, strings, uint32 } from "../rig/client.ts";
import { addUser } from "../rig/commands.ts";
import { runHere } from "../rig/inProcess.ts";
import { cleanUp, configFile, serve, temporaryFolder, until } from "../rig/process.ts";
import { RACK, RUNNING, SAFE } from "../rig/rack.ts";
import { ADDRESS, sysfsWith } from "../rig/sysfs.ts";

let original: string;
let archive: string;
let server: Awaited<ReturnType<typeof serve>>;
let home: string;
let countBefore: number;

const at = (config: string, path: string) => join(dirname(config), path);
const newMachine = () => join(temporaryFolder(), "plant.yaml");
const restore = (config: string, from = archive, ...more: string[]) =>
  runHere(["restore", from, "-c", config, ...more]);
const pins = async (config: string) => JSON.parse((await runHere(["pins", "--json", "-c", config])).stdout).Card0;
const ask = (url: string, ...args: string[]) =>
  runHere([...args, "--url", url], { XDG_CONFIG_HOME: home, PCIDIO_PASSWORD: "anna's password" });
const valueOf = async (url: string, name: string) =>
  JSON.parse((await ask(url, "get", name, "--json")).stdout)[0].value;

/** Every file and folder, with its mode and content. */
function treeOf(folder: string) {
  return Object.fromEntries(
    fs.readdirSync(folder, { recursive: true, encoding: "utf8" }).map((name) => {
      const stats = fs.statSync(join(folder, name));
      const bytes = stats.isFile() ? fs.readFileSync(join(folder, name)) : "";
      return [name, `${stats.mode.toString(8)} ${createHash("sha256").update(bytes).digest("hex")}`];
    }),
  );
}

/** Unpacks the backup with GNU tar, lets `edit` change it, and packs it again. */
function edited(edit: (folder: string, manifest: any) => void) {
  const folder = temporaryFolder();
  execFileSync("tar", ["-xzf", archive, "-C", folder]);
  const manifest = JSON.parse(fs.readFileSync(join(folder, "pcidio-backup.json"), "utf8"));
  const names = manifest.files.map(({ path }: any) => path);
  edit(folder, manifest);
  fs.writeFileSync(join(folder, "pcidio-backup.json"), JSON.stringify(manifest));
  const present = names.filter((name: string) => fs.existsSync(join(folder, name)));
  execFileSync("tar", ["-czf", "edited.tgz", "pcidio-backup.json", ...present], { cwd: folder });
  return join(folder, "edited.tgz");
}

beforeAll(async () => {
  home = temporaryFolder();
  const folder = temporaryFolder();
  fs.mkdirSync(join(folder, "lists"));
  fs.writeFileSync(join(folder, "lists/Rührwerk 1.csv"), "Line,Tag\nP1A0,Pump\nP1B1,Pulses\n");
  const lines = { P1A1: { initial: "on" }, P1A2: { safe: "hold" }, P1B0: { tag: "Door", alarm: {} } };
  original = configFile([{ model: "24H", outputs: ["P1A"], ioList: "lists/Rührwerk 1.csv", lines }], {}, folder);
  // As a server makes it.
  fs.chmodSync(at(original, "certs/own"), 0o755);
  await addUser(original, "anna", "operator", "anna's password");
  server = await serve(original);
  await ask(server.url, "set", "Pump=on", "P1A2=on");
  await ask(server.url, "call", "Sim.SetInput", "Door", "high");
  // The first try of anna's client leaves its certificate waiting for trust.
  const refused = await ask(server.url, "get", "Pump", "-u", "anna", "-c", original);
  const [, thumbprint] = /certs trust (\w+)/.exec(refused.stderr)!;
  await until(async () => (await runHere(["certs", "trust", thumbprint, "-c", original])).code === 0);
  // The history is written all the while.
  await (await connect(server.url)).call("Card0.Sim.Burst", strings(["Pulses"]), uint32(1e6));
  const stored = (name: string) =>
    fs.existsSync(at(original, name)) && JSON.parse(fs.readFileSync(at(original, name), "utf8"));
  countBefore = await until(
    () => stored("data/alarms.json") && stored("data/Card0.counts.json").lines?.P1B1?.counts[1],
  );
  await until(async () =>
    (await runHere(["history", "export", "-c", original, "--lines", "Pulses", "-o", "/dev/null"])).stderr.match(
      /^\d{2,} rows/,
    ),
  );

  archive = join(temporaryFolder(), "plant.tar.gz");
  expect(await runHere(["backup", "-c", original, "-o", archive])).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(
      /^\S+ has the configuration, the users, the certificates, the counts, the alarms and the history/,
    ),
  });
  await ask(server.url, "call", "Sim.SetInput", "Pulses", "low");
});
afterAll(cleanUp);

test("the backup is private, leaves nothing beside it, and knows every file that the server has stored", () => {
  expect([fs.statSync(archive).mode & 0o777, fs.readdirSync(dirname(archive))]).toEqual([0o600, [basename(archive)]]);
  const stored = [at(original, "data"), "test/released/format-1/data", "test/released/format-2/data"];
  expect(stored.flatMap((folder) => fs.readdirSync(folder)).filter((name) => storedKindOf(name) === undefined)).toEqual(
    [],
  );
});

test("on an empty machine the plant comes back, tripped and with no output on", async () => {
  const config = newMachine();
  expect(await restore(config)).toMatchObject({ code: 0, stdout: expect.stringContaining("starts tripped") });
  const modes = ["data/users.json", "certs/own/private", "certs/own/private/private_key.pem", "plant.yaml"];
  expect(modes.map((path) => fs.statSync(at(config, path)).mode & 0o777)).toEqual([0o600, 0o700, 0o600, 0o644]);
  expect(treeOf(at(config, "certs"))).toEqual(treeOf(at(original, "certs")));

  const history = new DatabaseSync(at(config, "data/history.db"), { readOnly: true });
  const first = (sql: string) => Object.values(history.prepare(sql).get()!)[0];
  expect([first("PRAGMA integrity_check"), first("PRAGMA auto_vacuum")]).toEqual(["ok", 2]);
  // Two tables that one transaction writes are of the same moment.
  expect(first("SELECT max(id) FROM changes_1")).toBe(first("SELECT max(last) FROM stretches"));
  history.close();

  // The original has three outputs on. `safe` has no level to write here, and does not reach the original.
  expect((await runHere(["safe", "-c", config])).stdout).toContain("nothing was written");
  const { url, output } = await serve(config);
  expect([(await pins(config))[0], (await pins(original))[0]]).toEqual([0, 0b111]);
  expect(await valueOf(url, "Watchdog.Tripped")).toBe(true);
  expect(output.stderr).not.toMatch(/was missing, and is now empty|is damaged|history/i);

  expect(await ask(url, "set", "Watchdog.Tripped", "off", "-u", "anna", "-c", config)).toMatchObject({ code: 0 });
  expect((await pins(config))[0]).toBe(0);
  expect(await valueOf(url, "Pulses.RisingCount")).toBeGreaterThanOrEqual(countBefore);
  expect((await ask(url, "alarms")).stdout).toMatch(/Door +normal, unacknowledged/);
  await runHere(["history", "export", "-c", config, "--lines", "Pump", "-o", at(config, "pump.csv")]);
  expect(fs.readFileSync(at(config, "pump.csv"), "utf8")).toContain(",Pump,1,good");
});

test("a real card that has another address on the new machine starts tripped too", async () => {
  const [before, after] = [sysfsWith("144a:7224"), sysfsWith("144a:7224", { address: "0000:07:01.0" })];
  const old = configFile([{ ...RACK, device: ADDRESS }]);
  const first = await serve(old, ...before.args);
  expect(before.registers()[0]).toBe(RUNNING);
  expect((await runHere(["backup", "-c", old, "-o", at(old, "b.tgz")])).code).toBe(0);
  await first.stop();

  const config = newMachine();
  expect((await restore(config, at(old, "b.tgz"))).code).toBe(0);
  fs.writeFileSync(config, fs.readFileSync(config, "utf8").replace(ADDRESS, "0000:07:01.0"));
  const second = await serve(config, ...after.args);
  // P1A1 is on when safe, and the held P1A2 has no level to hold.
  expect([await valueOf(second.url, "Watchdog.Tripped"), after.registers()[0]]).toEqual([true, 0b11111101]);
  await second.stop();

  // The first machine loses its dataDir, and has not been restarted. It still knows the held level.
  fs.rmSync(at(old, "data"), { recursive: true });
  expect((await restore(old, at(old, "b.tgz"), "--force")).stdout).toContain("starts tripped");
  const third = await serve(old, ...before.args);
  expect([await valueOf(third.url, "Watchdog.Tripped"), before.registers()[0]]).toEqual([true, SAFE]);
  await third.stop();
});

test("a card's state is not taken even from a backup that has one", async () => {
  const state = fs.readFileSync(at(original, "data/Card0.state"));
  const withState = edited((folder, { files }) => {
    fs.writeFileSync(join(folder, "data/Card0.state"), state);
    const sha256 = createHash("sha256").update(state).digest("hex");
    Object.assign(
      files.find(({ path }: any) => path === "data/Card0.state"),
      { size: state.length, sha256 },
    );
  });
  const config = newMachine();
  expect((await restore(config, withState)).code).toBe(0);
  expect(fs.statSync(at(config, "data/Card0.state")).size).toBe(0);
});

test("a backup that is cut anywhere, or has any byte changed, is refused with nothing changed", async () => {
  const bytes = fs.readFileSync(archive);
  const [config, path] = [newMachine(), join(temporaryFolder(), "bad.tgz")];
  const isRefused = async (content: Buffer) => {
    fs.writeFileSync(path, content);
    const { code, stderr } = await restore(config, path);
    expect([code, stderr]).toEqual([1, expect.stringMatching(/is (cut short|damaged).*\nNothing was changed/s)]);
    expect(fs.readdirSync(dirname(config))).toEqual([]);
  };
  for (const length of [0, 1, bytes.length - 8, bytes.length - 1]) await isRefused(bytes.subarray(0, length));
  // The ten bytes of gzip's header, and the bits that fill its last block, say nothing of the content.
  const places = fc.integer({ min: 10, max: bytes.length - 12 });
  await fc.assert(
    fc.asyncProperty(places, async (place) => {
      await isRefused(bytes.subarray(0, place));
      await isRefused(Buffer.from(bytes.with(place, bytes[place] ^ 0xff)));
    }),
    { seed: 14, numRuns: 25 },
  );
});

test.each<[string, Parameters<typeof edited>[0], RegExp]>([
  [
    "an edited file",
    (folder) =>
      fs.writeFileSync(join(folder, "data/users.names"), fs.readFileSync(join(folder, "data/users.names")).reverse()),
    /users.names has the wrong checksum/,
  ],
  ["a missing file", (folder) => fs.rmSync(join(folder, "data/users.json")), /users.json is missing/],
  ["a file that is not listed", (_, manifest) => manifest.files.pop(), /is not in its list/],
  [
    "a path that leaves its folder",
    (_, manifest) => manifest.folders.push("certs/../../x"),
    /list of files is not valid/,
  ],
  ["a later format", (_, manifest) => (manifest.version = 2), /has format 2, and this release reads up to 1/],
])("a backup with %s is refused", async (_, edit, message) => {
  const config = newMachine();
  expect(await restore(config, edited(edit))).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
  expect(fs.readdirSync(dirname(config))).toEqual([]);
});

test("a restore that fails half way takes back what it has written", async () => {
  const config = newMachine();
  fs.writeFileSync(at(config, "certs"), "not a folder");
  expect(await restore(config)).toMatchObject({ code: 1, stderr: expect.stringContaining("Nothing was changed") });
  expect(fs.readdirSync(dirname(config))).toEqual(["certs"]);
});

test("a backup replaces an earlier backup, and no other file", async () => {
  const path = join(temporaryFolder(), "earlier.tgz");
  fs.copyFileSync(archive, path);
  expect((await runHere(["backup", "-c", original, "-o", path, "--no-history"])).code).toBe(0);
  expect(execFileSync("tar", ["-tzf", path], { encoding: "utf8" })).not.toContain("history.db");
  expect((await runHere(["backup", "-c", original, "-o", at(original, "lists/Rührwerk 1.csv")])).code).toBe(2);
});

const remove =
  (...names: string[]) =>
  (config: string) =>
    names.forEach((name) => fs.rmSync(at(config, name), { recursive: true }));
const overwrite = (name: string, text: string) => (config: string) => fs.writeFileSync(at(config, name), text);

test.each<[string, (config: string) => void, RegExp]>([
  ["no dataDir", remove("data"), /data is missing or empty/],
  ["no certsDir", remove("certs"), /certificate.pem is missing/],
  ["neither", remove("data", "certs"), /no server has stored anything/],
  ["no trusted certificates", remove("certs/trusted"), /trusted\/certs is missing/],
  ["no key", remove("certs/own/private"), /cannot use .*private_key.pem/],
  ["an empty key", overwrite("certs/own/private/private_key.pem", ""), /cannot use .*private_key.pem/],
  ["a damaged certificate", overwrite("certs/own/certs/certificate.pem", "junk"), /cannot use .*certificate.pem/],
  ["damaged counts", overwrite("data/Card0.counts.json", "junk"), /counts.json is damaged/],
  ["damaged alarms", overwrite("data/alarms.json", "{}"), /alarms.json is damaged/],
  ["a damaged history", overwrite("data/history.db", "junk".repeat(100)), /history.db/],
  ["an empty history", overwrite("data/history.db", ""), /history/],
  [
    "a dataDir that was begun anew",
    remove("data/users.json", "data/users.names", "data/history.db"),
    /has the users and the history, which the server no longer has/,
  ],
])("with %s, the last good backup stays", async (_, damage, message) => {
  const config = newMachine();
  await restore(config);
  const args = ["backup", "-c", config, "-o", at(config, "last.tgz"), "--force"];
  expect((await runHere(args)).code).toBe(0);
  const before = fs.readFileSync(at(config, "last.tgz"));
  damage(config);
  expect(await runHere(args)).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
  expect(fs.readFileSync(at(config, "last.tgz")).equals(before)).toBe(true);
});

test("files that the configuration names are saved, and its secrets come back private", async () => {
  const outside = join(temporaryFolder(), "broker.pem");
  const mqtt = { url: "mqtts://127.0.0.1", username: "plant", passwordFile: "password", ca: outside };
  const config = configFile([{}], { mqtt });
  for (const path of [outside, at(config, "password")]) fs.writeFileSync(path, "text\n");
  expect((await runHere(["backup", "-c", config, "-o", at(config, "b.tgz")])).code).toBe(0);
  fs.rmSync(outside);
  expect((await runHere(["backup", "-c", config, "-o", at(config, "b.tgz")])).stderr).toContain(
    `${outside} is missing`,
  );
  const restored = newMachine();
  const { stdout } = await restore(restored, at(config, "b.tgz"));
  expect(stdout).toContain(`${outside} is missing`);
  expect(stdout.includes("password. Only root can read it")).toBe(process.getuid!() === 0);
  expect([fs.statSync(at(restored, "password")).mode & 0o777, fs.existsSync(outside)]).toEqual([0o600, false]);
});

test("a restore never goes over a running server, and over data only with --force, which keeps that data", async () => {
  await addUser(original, "ben", "operator", "ben's password");
  const users = (folder = "data") => fs.readFileSync(at(original, `${folder}/users.json`), "utf8");
  expect(await restore(original, archive, "--force")).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^a running server \(process \d+\) holds .*; stop it first/),
  });
  expect(users()).toContain("ben");

  // A later run has a new safe level for P1A0. `safe` must still write that one.
  await server.stop();
  fs.writeFileSync(
    original,
    fs.readFileSync(original, "utf8").replace("lines:\n", "lines:\n      P1A0: { safe: on }\n"),
  );
  await (await serve(original)).stop();
  const before = treeOf(dirname(original));
  expect(await restore(original)).toMatchObject({ code: 2, stderr: expect.stringMatching(/users.json.*--force/) });
  expect(treeOf(dirname(original))).toEqual(before);

  const { code, stdout } = await restore(original, archive, "--force");
  expect([code, stdout]).toEqual([0, expect.stringContaining("plant.yaml is kept. It differs")]);
  const [, aside] = /(data\/before-restore-\S+)\.$/m.exec(stdout)!;
  expect([users().includes("ben"), users(aside).includes("ben")]).toEqual([false, true]);
  const after = treeOf(dirname(original));
  for (const name of ["plant.yaml", "data/Card0.state", "data/cards.json"]) expect(after[name]).toBe(before[name]);
  expect((await runHere(["safe", "-c", original])).code).toBe(0);
  expect((await pins(original))[0] & 1).toBe(1);
});
