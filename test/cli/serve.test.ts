import { once } from "node:events";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:net";
import { dirname, join } from "node:path";
import { atCleanup, cleanUp, configFile, pins, ready, run, serve, start, temporaryFolder } from "../rig/process.ts";
import { ADDRESS, sysfsWith } from "../rig/sysfs.ts";

afterEach(cleanUp);

const RACK = {
  model: "24H",
  polarity: "active-low",
  outputs: ["P1A"],
  lines: { P1A0: { initial: "on" }, P1A1: { safe: "on" }, P1A2: { invert: true } },
};
const INITIAL = { Card0: [0b11111010, 0xff, 0xff] };
const SAFE = { Card0: [0b11111001, 0xff, 0xff] };

test.each(["SIGINT", "SIGTERM", "SIGHUP"] as const)("outputs start at initial, and go safe on %s", async (signal) => {
  const config = configFile([RACK]);
  const server = await serve(config, "--log-format", "json");
  expect(await pins(config)).toEqual(INITIAL);
  const { code, stdout, stderr } = await server.stop(signal);
  expect([code, stdout]).toEqual([0, `${server.url}\n`]);
  expect(await pins(config)).toEqual(SAFE);
  const entries = stderr
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  expect(entries.filter(({ message }) => message.startsWith("node-opcua"))).toEqual([]);
  expect(entries.at(-1)).toMatchObject({ level: "info", message: "stopped, with the outputs safe" });
});

test("a server whose port or card is taken says so, and moves no pin", async () => {
  const holder = createServer().listen(0, "127.0.0.1");
  atCleanup(() => holder.close());
  await once(holder, "listening");
  const { port } = holder.address() as any;
  const config = configFile([RACK]);
  const { code, stdout, stderr } = await run("serve", "--config", config, "--port", String(port));
  expect([code, stdout]).toEqual([1, ""]);
  expect(stderr).toMatch(new RegExp(`^(\\S+ warn .*\n)*\\S+ error port ${port} on 127.0.0.1 is in use; .*\n$`));
  expect(await pins(config)).toEqual({ Card0: [0xfb, 0xff, 0xff] });

  const first = await serve(config);
  expect(await run("serve", "--config", config)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`Card0: another server (process ${first.child.pid}) holds`),
  });
  expect(await pins(config)).toEqual(INITIAL);
});

test("pins and check write nothing", async () => {
  const config = configFile([RACK]);
  expect((await run("pins", "--config", config)).stdout).toContain("P1A 11111011  P1B 11111111");
  expect((await run("check", "--config", config)).stdout).toContain("Card0: 24H, simulated, outputs P1A, 0 tags");
  expect(existsSync(join(dirname(config), "data"))).toBe(false);
});

test.each([
  [[], "name a command"],
  [["sevre"], "Did you mean serve?"],
  [["serve"], "serve needs --config FILE, or --simulate 96H"],
  [["serve", "--simulate", "12H"], "24H"],
  [["serve", "--simulate", "96H", "--port", "abc"], "a port is 0 to 65535"],
  [["serve", "--simulate", "96H", "--config", "a.yaml"], "mutually exclusive"],
  [["check", "--config", "absent.yaml"], "absent.yaml: there is no such file"],
  [["list", "--jsno"], "Unknown argument: jsno"],
])("%j is bad usage", async (args, words) => {
  const { code, stdout, stderr } = await run(...args);
  expect([code, stdout, stderr.split("\n").length]).toEqual([2, "", 2]);
  expect(stderr).toContain(words);
});

test("serve refuses a bad configuration as check does", async () => {
  const config = configFile([{ model: "48H", outputs: ["P3A"] }]);
  const checked = await run("check", "--config", config);
  expect(checked).toMatchObject({ code: 2, stderr: expect.stringMatching(/plant\.yaml:\d+: P3A is not on a 48H/) });
  expect(await run("serve", "--config", config)).toEqual(checked);
});

test("--help and --version answer on standard output", async () => {
  expect(await run("--version")).toMatchObject({
    code: 0,
    stdout: `${JSON.parse(readFileSync("package.json", "utf8")).version}\n`,
  });
  expect(await run("--help")).toMatchObject({ code: 0, stdout: expect.stringContaining("pcidio-opcua pins") });
});

test("the demonstration leaves no file behind", async () => {
  const folder = temporaryFolder();
  const server = await ready(
    start(["serve", "--simulate", "24h", "--port", "0"], undefined, {
      cwd: folder,
      env: { ...process.env, TMPDIR: folder, HOME: folder },
    }),
  );
  expect(server.url).toMatch(/^opc\.tcp:\/\/127\.0\.0\.1:\d+$/);
  await server.stop();
  expect(readdirSync(folder)).toEqual([]);
});

describe("a card in a sysfs tree", () => {
  test("is listed, and driven at the manual's offsets", async () => {
    const { args, registers } = sysfsWith("144a:7248");
    expect((await run("list", ...args)).stdout).toContain(`${ADDRESS}  48H  144a:7248`);
    const config = configFile([
      { model: "48H", device: ADDRESS, polarity: "active-low", outputs: ["P2B"], lines: { P2B0: { initial: "on" } } },
    ]);
    const server = await serve(config, ...args);
    expect([...registers().subarray(0, 8)]).toEqual([0, 0, 0, 0x1b, 0, 0xfe, 0, 0x19]);
    expect(await pins(config, ...args)).toEqual({ Card0: [0, 0, 0, 0, 0xfe, 0] });
    await server.stop();
    expect(registers()[5]).toBe(0xff);
  });

  test.each([
    ["144a:7296", {}, { device: "0000:04:00.0" }, "there is no PCI device at 0000:04:00.0"],
    ["144a:7224", {}, {}, "is a 24H, not a 96H"],
    ["8086:100e", {}, {}, "holds another device (PCI id 8086:100e"],
    ["8086:100e", { bar2Flags: "0x40200" }, { pciId: "8086:100e" }, "lacks the card's two I/O ranges"],
  ])("that is not the one named is left alone, case %#", async (id, device, card, words) => {
    const { args, registers } = sysfsWith(id, device);
    const { code, stdout, stderr } = await run(
      "serve",
      "--config",
      configFile([{ device: ADDRESS, ...card }]),
      ...args,
    );
    expect([code, stdout, stderr.split("\n").length]).toEqual([1, "", 2]);
    expect(stderr).toContain(words);
    expect(registers().every((value) => value === 0)).toBe(true);
  });

  test("is looked for, and list says why there is none", async () => {
    expect((await run("list", ...sysfsWith("8086:100e").args)).stdout).toContain(
      "has the id 144a:7224, 144a:7248, 144a:7296",
    );
    expect((await run("list", "--sysfs", temporaryFolder())).stdout).toContain("shows no PCI bus");
  });
});
