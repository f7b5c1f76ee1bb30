/** init and selftest, on cards that the kernel has found. */
import assert from "node:assert/strict";
import { CARDS, CONFIG, deviceOf, type Bus, type Plant, type Scenario, type User } from "../plant.ts";

const [CONTROL_CLEARS_LATCHES, COUNTER_CLOCK_INVERTED] = [1, 8];

/** Fits a cable, and lets the product choose the bus, which must be this one. */
export async function expectSelftest(plant: Plant, user: User, bus: Bus): Promise<void> {
  const { guest, field } = plant;
  const card = CARDS[bus];
  await plant.configure([{ device: deviceOf(bus) }]);
  await field(card, "powerOn", CONTROL_CLEARS_LATCHES | COUNTER_CLOCK_INVERTED);
  for (let line = 0; line < 48; line++) await field(card, "wire", line, (line + 24) % 48);
  const { code, output } = await plant.command(user, "selftest", "-c", CONFIG, "--confirm", "no machinery is attached");
  assert.equal(code, 0, output);
  const { findings, pci } = JSON.parse(await guest.run(`cat /tmp/${user}/pcidio-selftest.json`));
  const found = (name: string) => findings.find((each: any) => each.name === name);
  const words = {
    sysfs: /^sysfs: no permission for port I\/O/,
    portio: /^port I\/O$/,
    vfio: /^vfio$/,
    comedi: /^Comedi/,
  };
  assert.match(found("bus").detail, words[bus]);
  const names = ["CN1", "controlClearsLatches", "counterClockInverted", "INT2_TIMER_IRQ", "INTA"];
  assert.deepEqual(
    [pci.device, ...names.map((name) => found(name)?.verdict)],
    bus === "comedi"
      ? [undefined, "passed", "skipped", undefined, undefined, undefined]
      : ["0x7296", "passed", "yes", "yes", "passed", bus === "vfio" ? "passed" : "skipped"],
  );
  for (const connector of [0, 1, 2, 3]) assert.equal(await field(card, "control", connector), 0x1b);
}

export const cabinet: Scenario = async (plant, test) => {
  await test("init finds the cards, and check accepts its file", async () => {
    assert.equal((await plant.command("nobody", "init")).code, 0);
    const { code, output } = await plant.command("nobody", "check", "-c", "pcidio.yaml");
    assert.equal(code, 0, output);
    const known = Object.values(CARDS).filter((card) => card !== CARDS.unknown);
    assert.deepEqual(
      output.match(/\d\dH, \S+, no outputs/g),
      known.map(({ qemu, address }) => `${qemu.includes("model=0") ? "24H" : "96H"}, ${address}, no outputs`),
    );
  });
  await test("selftest passes on sysfs, which a user with no capability gets", () =>
    expectSelftest(plant, "pcidio", "sysfs"));

  // As firmware may leave a card: its I/O ranges off in the command register.
  const { path, address } = CARDS.portio;
  await plant.guest.run(`printf '\\0' | dd of=${path}/config bs=1 seek=4 conv=notrunc; echo 0 >${path}/enable`);
  await test("a disabled card is refused to a user who cannot enable it", async () => {
    await plant.configure([{ device: address }], { dataDir: "/tmp/pcidio/data" });
    const { output } = await plant.command("pcidio", "serve", "-c", CONFIG);
    assert.match(output, /is disabled and cannot be enabled .*; install the udev rules/);
    const doctor = await plant.command("pcidio", "doctor", "-c", CONFIG);
    assert.match(doctor.output, /failure +enabled .*\n +fix: install the udev rules/);
  });
  await test("root enables it, and selftest passes on port I/O", () => expectSelftest(plant, "root", "portio"));
};
