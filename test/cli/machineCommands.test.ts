/** init, doctor, selftest and the choice of a bus, on sysfs trees of plain files. test/kernel has the real ones. */
import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { loadConfig } from "../../src/config/config.ts";
import { FLAGS } from "../../src/engine/abi.ts";
import { cleanUp, configFile, run, serve, start, temporaryFolder } from "../rig/process.ts";
import { ADDRESS, sysfsWith } from "../rig/sysfs.ts";

afterAll(cleanUp);

const CONFIRM = ["--confirm", "no machinery is attached"];

function put(path: string, content: string) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
}

describe("a bus", () => {
  test.each([
    ["portio", undefined, "is not in the kernel's sysfs"],
    ["auto", "vfio-pci", "is not in the kernel's sysfs"],
    ["auto", "8255_pci", "the kernel's driver 8255_pci holds"],
    ["sysfs", "vfio-pci", 'or use it with "access: vfio"'],
  ])("%s with the driver %s is refused", async (access, driver, words) => {
    const { args, folder, registers } = sysfsWith("144a:7296");
    if (driver !== undefined) symlinkSync(`../drivers/${driver}`, join(folder, "driver"));
    symlinkSync("../iommu_groups/none-such", join(folder, "iommu_group"));
    const { code, stderr } = await run("serve", "--config", configFile([{ device: ADDRESS, access }]), ...args);
    expect([code, stderr]).toEqual([1, expect.stringContaining(words)]);
    expect(registers().every((value) => value === 0)).toBe(true);
  });

  test.each([
    [{ access: "vfio" }, "a simulated card is on no bus"],
    [{ device: ADDRESS, access: "comedi" }, "comedi needs a device such as /dev/comedi0"],
    [{ device: "/dev/comedi0", access: "portio" }, "portio needs a PCI address"],
    [{ device: "/dev/sda" }, "device cannot be"],
    [
      { device: ADDRESS, access: "vfio", polarity: "active-low", outputs: ["P1A"], lines: { P1A0: { safe: "hold" } } },
      "no line can hold",
    ],
  ])("that cannot suit the card is a mistake in the file, case %#", async (card, words) => {
    const { code, stderr } = await run("check", "--config", configFile([card]));
    expect([code, stderr]).toEqual([2, expect.stringContaining(words)]);
  });
});

describe("init", () => {
  test("writes a file with no outputs, whose examples are valid once uncommented, and never overwrites", async () => {
    const { args } = sysfsWith("144a:7248");
    const path = join(temporaryFolder(), "new/plant.yaml");
    expect((await run("init", "--config", path, ...args)).code).toBe(0);
    expect((await run("check", "--config", path)).stdout).toContain(`Card0: 48H, ${ADDRESS}, no outputs`);
    const edited = readFileSync(path, "utf8").replace(/^ {4}# /gm, "    ");
    writeFileSync(path, edited);
    expect((await run("check", "--config", path)).stdout).toContain("outputs P1A P1CU, 2 tags");
    expect(await run("init", "--config", path, ...args)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("it exists"),
    });
    expect(readFileSync(path, "utf8")).toBe(edited);
  });

  test("writes a simulated card's file where there is no card, and says so", async () => {
    const path = join(temporaryFolder(), "plant.yaml");
    const { code, stdout } = await run("init", "--config", path, ...sysfsWith("8086:100e").args);
    expect([code, stdout]).toEqual([0, expect.stringMatching(/^No card found.*SIMULATED/s)]);
    expect(loadConfig(path)).toMatchObject({
      server: { host: "127.0.0.1" },
      security: { anonymous: "none" },
      cards: [{ device: "simulated" }],
    });
  });
});

describe("doctor", () => {
  async function failures(...args: string[]) {
    const { code, stdout } = await run("doctor", "--json", ...args);
    const found = JSON.parse(stdout).filter(({ verdict }: any) => verdict === "failure");
    expect(code).toBe(found.length > 0 ? 1 : 0);
    return found.map(({ topic, cure }: any) => `${topic}: ${cure}`);
  }

  test("passes a sound card and writes nothing to it", async () => {
    const { args, registers } = sysfsWith("144a:7296");
    expect(await failures(...args)).toEqual([]);
    expect(registers().every((value) => value === 0)).toBe(true);
  });

  test("gives every fault of a card its cure at once", async () => {
    const { args, root, folder } = sysfsWith("144a:7296");
    symlinkSync("../drivers/8255_pci", join(folder, "driver"));
    put(join(root, "kernel/security/lockdown"), "none [integrity] confidentiality\n");
    writeFileSync(join(folder, "resource1"), Buffer.alloc(128, 0xff));
    expect(await failures(...args)).toEqual([
      expect.stringMatching(/^driver: .*driver\/unbind/),
      expect.stringMatching(/^lockdown: bind the card to vfio-pci/),
      expect.stringMatching(/^registers: check that it is seated/),
    ]);
  });

  test("names a device that shares the card's IOMMU group", async () => {
    const { args, root, folder } = sysfsWith("144a:7296");
    const neighbour = join(root, "bus/pci/devices/0000:03:06.0");
    put(join(neighbour, "vendor"), "0x8086\n");
    symlinkSync("../drivers/e1000", join(neighbour, "driver"));
    put(join(root, "group/devices/0000:03:06.0"), "");
    symlinkSync(join(root, "group"), join(folder, "iommu_group"));
    const { stdout } = await run("doctor", "--config", configFile([{ device: ADDRESS, access: "vfio" }]), ...args);
    expect(stdout).toMatch(/also has 0000:03:06.0 \(e1000\)\n +fix: move the card/);
  });

  test("fails for the wrong model, and for no card at all", async () => {
    const config = configFile([{ device: ADDRESS }]);
    expect(await failures("--config", config, ...sysfsWith("144a:7224").args)).toEqual([
      'card: correct "model" or "device"',
    ]);
    expect(await failures(...sysfsWith("8086:100e").args)).toEqual([expect.stringContaining("card is seated")]);
  });
});

describe("selftest", () => {
  test.each(FLAGS.behaviour)("reports %s, and no other behaviour", async (behaviour) => {
    const report = join(temporaryFolder(), "report.json");
    const config = configFile([{ simulator: { [behaviour]: true } }]);
    const { code, stdout } = await run("selftest", "--config", config, "--report", report, "--intrusive", ...CONFIRM);
    expect([code, stdout]).toEqual([0, expect.stringContaining("12 passed, 0 failed")]);
    const { findings } = JSON.parse(readFileSync(report, "utf8"));
    expect(findings.filter(({ verdict }: any) => verdict === "yes").map(({ name }: any) => name)).toEqual([behaviour]);
  });

  test.each([
    ["yes\n", 2, false],
    ["", 2, false],
    ["No machinery is attached\n", 1, true],
  ])("with the answer %j ends with %d", async (answer, code, switches) => {
    const { args, registers } = sysfsWith("144a:7296");
    const report = join(temporaryFolder(), "report.json");
    const command = start(["selftest", "--config", configFile([{ device: ADDRESS }]), "--report", report, ...args]);
    command.child.stdin.end(answer);
    // Plain files are no cable, so the test that does run fails.
    expect((await command.ended).code).toBe(code);
    expect([registers().some((value) => value !== 0), existsSync(report)]).toEqual([switches, switches]);
  });

  test.each([
    [[{}, {}], [], "name the card to test with --card"],
    [[{ model: "48H" }], ["--cable", "CN1-CN3"], "two of CN1 to CN2"],
    [[{}], ["--cable", "CN2-CN2"], "two of CN1 to CN4"],
  ])("refuses bad usage, case %#", async (cards, args, words) => {
    const { code, stderr } = await run("selftest", "--config", configFile(cards), ...args, ...CONFIRM);
    expect([code, stderr]).toEqual([2, expect.stringContaining(words)]);
  });
});

describe("with a server on a card whose 9050 misreads its registers", () => {
  let card: ReturnType<typeof sysfsWith>;
  let config: string;
  let server: Awaited<ReturnType<typeof serve>>;

  beforeAll(async () => {
    card = sysfsWith("144a:7296", { bar1: 0xe080, revision: 1 });
    put(join(card.folder, "enable"), "0\n");
    config = configFile([{ device: ADDRESS }]);
    server = await serve(config, ...card.args);
  });

  test("the bus is chosen and logged, and on a copy of sysfs it is never port I/O", () => {
    expect(server.output.stderr).toContain("reached through sysfs, since port I/O is not available");
    expect(server.output.stderr).toContain("is not in the kernel's sysfs");
    expect(readFileSync(join(card.folder, "enable"), "utf8")).toBe("1\n");
  });

  test("the card has no interrupts", () => {
    expect(server.output.stderr).toContain("interrupts are not supported");
  });

  test("selftest leaves the card alone", async () => {
    const before = card.registers();
    const report = join(temporaryFolder(), "report.json");
    const { code, stderr } = await run("selftest", "--config", config, "--report", report, ...CONFIRM, ...card.args);
    expect([code, stderr, card.registers()]).toEqual([1, expect.stringContaining("another server"), before]);
  });

  test("the health check passes only while the server answers", async () => {
    const env = { PCIDIO_PORT: new URL(server.url).port };
    const check = async () => (await start([], [process.execPath, "deploy/health.js"], { env }).ended).code;
    expect(await check()).toBe(0);
    server.child.kill("SIGSTOP");
    expect(await check()).toBe(1);
  });
});
