/** Which server a command with --config reaches, whatever has been done to the file since that server started. */
import { linkSync, readFileSync, renameSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { serverAddressIn } from "../../src/cli/serverAddress.ts";
import { runHere } from "../rig/inProcess.ts";
import { cleanUp, configFile, serve, temporaryFolder } from "../rig/process.ts";

const LIST = "Line,Tag\nP1A0,Pump\nP1A3,Mixer\nP1A4,i=2258\n";

async function plant() {
  const folder = temporaryFolder();
  const at = (name: string) => join(folder, name);
  writeFileSync(at("w.csv"), LIST);
  const config = configFile([{ model: "48H", outputs: ["P1A"], ioList: "w.csv" }], {}, folder);
  const text = readFileSync(config, "utf8");
  const { url } = await serve(config);
  const pointAt = (other: string, more = "") =>
    writeFileSync(config, text.replace("port: 0", `port: ${new URL(other).port}`) + more);
  return { at, config, text, url, pointAt };
}

let own: Awaited<ReturnType<typeof plant>>;
let other: typeof own;
let home: string;

const ask = (...args: string[]) => runHere(args, { XDG_CONFIG_HOME: home });
const portOf = async ({ url }: typeof own) => (await ask("get", "P1A", "--url", url)).stdout;

beforeAll(async () => {
  home = temporaryFolder();
  [own, other] = await Promise.all([plant(), plant()]);
});
beforeEach(() => {
  own.pointAt(own.url);
  writeFileSync(own.at("w.csv"), LIST);
});
afterAll(cleanUp);

test("another server on the file's port gets no request, unless --url names it", async () => {
  own.pointAt(other.url);
  for (const args of [["set", "Pump", "on"], ["call", "Card0.PulseTrain", "Pump", "100", "100", "1"], ["status"]])
    expect(await ask(...args, "-c", own.config)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(`is not the server of ${own.config}, so nothing was sent`),
    });
  expect(await portOf(other)).toBe("P1A 0\n");
  expect((await ask("get", "Pump", "-c", own.config, "--url", other.url)).code).toBe(0);
});

test("a copy of the file, with no certificate, gives only the address, as in release 2e5da81", async () => {
  const copy = configFile([{}], { server: { host: "127.0.0.1", port: Number(new URL(other.url).port) } });
  expect(await ask("set", "Pump", "off", "-c", copy)).toMatchObject({ code: 0, stdout: "set Pump\n" });
});

test.each<[string, () => void]>([
  ["a broken list", () => writeFileSync(own.at("w.csv"), "Line,Tag\nP9Z9,Pump\n")],
  ["a missing list", () => renameSync(own.at("w.csv"), own.at("gone.csv"))],
  ["an unknown key", () => own.pointAt(own.url, "    outptus: [P1B]\n")],
  ["broken YAML", () => own.pointAt(own.url, "    lines: { P1A1: [\n\t- x\n")],
])("with %s, the running server can still be operated", async (_, damage) => {
  await ask("set", "Pump", "on", "-c", own.config);
  damage();
  expect((await ask("check", "-c", own.config)).code).toBe(2);
  expect(await ask("set", "Pump", "off", "-c", own.config)).toMatchObject({ code: 0, stdout: "set Pump\n" });
  expect([await portOf(own), (await ask("status", "-c", own.config)).code]).toEqual(["P1A 0\n", 0]);
});

test("the address is read beside any other mistake, and a mistake in it is reported", () => {
  const path = join(temporaryFolder(), "plant.yaml");
  const addressIn = (text: string) => {
    writeFileSync(path, text);
    return serverAddressIn(path);
  };
  const expected = { host: "0.0.0.0", port: 4841, certsDir: join(dirname(path), "pki") };
  for (const text of [
    '{"server": {"port": 4841}, "security": {"certsDir": "pki", "anonymous": "boss"}, "cards": 1}',
    "cards: [\nServer:\n# The port.\n\n  Port: 4841\nsecurity: {\n  certsDir: pki\n}\n",
  ])
    expect(addressIn(text)).toMatchObject(expected);
  for (const text of ["server: { port: 99999 }\n", "server: { port: [\n", "server: 4841\n", LIST])
    expect(() => addressIn(text)).toThrow(/plant.yaml:\d+: /);
});

test("names that overlap must agree", async () => {
  expect(await ask("set", "Pump=off", "P1A=255", "-c", own.config)).toMatchObject({
    code: 2,
    stderr: "Card0.P1A0 is named twice, with different values, by Pump and P1A; keep one\n",
  });
  expect(await portOf(own)).toBe("P1A 0\n");
  expect((await ask("set", "Pump=on", "P1A=9", "P1A0=1", "-c", own.config)).code).toBe(0);
  expect(await portOf(own)).toBe("P1A 9\n");
});

test("a tag that reads as a NodeId is refused with two spellings that work", async () => {
  const get = (...names: string[]) => ask("get", ...names, "-c", own.config);
  expect((await get("i=2258")).stderr).toMatch(/could be "?Tags.i=2258"? or "?ns=0;i=2258"?; write it out/);
  // OPC 10000-6 gives 2258 to Server_ServerStatus_CurrentTime.
  expect((await get("Tags.i=2258", "ns=0;i=2258", "ns=00;i=2258")).stdout).toMatch(
    /^Tags.i=2258 off\n(ns=0+;i=2258 "\d{4}-.*\n){2}$/,
  );
});

test("no output replaces the configuration or its list, under any name", async () => {
  linkSync(own.at("w.csv"), own.at("hard.csv"));
  symlinkSync(own.config, own.at("link.yaml"));
  const contents = () => ["plant.yaml", "w.csv"].map((name) => readFileSync(own.at(name), "utf8"));
  const before = contents();
  for (const command of ["backup --output", "history export --output", "export tags --output", "selftest --report"])
    for (const name of ["plant.yaml", "link.yaml", "w.csv", "hard.csv", "data/cards.json"])
      expect(await ask(...command.split(" "), own.at(name), "--force", "-c", own.config)).toMatchObject({
        code: 2,
        stderr: expect.stringMatching(/ is (the configuration itself|an I\/O list|one of the server's own)/),
      });
  expect(contents()).toEqual(before);
});

test("a backup warns when the files differ from what runs", async () => {
  const backup = () => ask("backup", "-c", own.config, "-o", own.at("b.tgz"));
  const warned = { code: 0, stderr: expect.stringMatching(/warning: .* the running server has other settings/) };
  // Its port differs, which needs a restart.
  expect(await backup()).toMatchObject(warned);
  writeFileSync(own.config, own.text);
  expect(await backup()).toMatchObject({ code: 0, stderr: expect.not.stringContaining("warning") });
  writeFileSync(own.at("w.csv"), `${LIST}P1B0,Door\n`);
  expect(await backup()).toMatchObject(warned);
  expect((await ask("get", "Door", "--url", own.url)).code).toBe(2);
});
