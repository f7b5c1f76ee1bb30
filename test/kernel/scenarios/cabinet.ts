/** init and selftest, on cards that the kernel has found. */
import assert from "node:assert/strict";
import { BUSES, CARDS, CONFIG, deviceOf, type Scenario } from "../plant.ts";

const [CONTROL_CLEARS_LATCHES, COUNTER_CLOCK_INVERTED] = [1, 8];

export const cabinet: Scenario = async (plant, test) => {
  const { guest, field } = plant;
  await test("init finds the cards, and check accepts its file", async () => {
    assert.equal((await plant.command("nobody", "init")).code, 0);
    const { code, output } = await plant.command("nobody", "check -c pcidio.yaml");
    assert.equal(code, 0, output);
    const known = Object.values(CARDS).filter((card) => card !== CARDS.unknown);
    assert.deepEqual(
      output.match(/\d\dH, \S+, no outputs/g),
      known.map((card) => `${card === CARDS.bare ? "24H" : "96H"}, ${card.address}, no outputs`),
    );
  });

  await plant.configure(BUSES.map((bus) => ({ name: bus, device: deviceOf(bus), access: bus })));
  for (const bus of BUSES) {
    await test(`selftest passes on ${bus}, and tells the card's behaviour`, async () => {
      const card = CARDS[bus];
      // Firmware that leaves a card disabled: the bus must enable it.
      if (bus === "sysfs")
        await guest.run(
          `printf '\\0' | dd of=${card.path}/config bs=1 seek=4 conv=notrunc; echo 0 >${card.path}/enable`,
        );
      await field(card, "powerOn", CONTROL_CLEARS_LATCHES | COUNTER_CLOCK_INVERTED);
      for (let line = 0; line < 48; line++) await field(card, "wire", line, (line + 24) % 48);
      const { code, output } = await plant.command(
        "root",
        `selftest -c ${CONFIG} --card ${bus} --confirm "no machinery is attached"`,
      );
      assert.equal(code, 0, output);
      const { findings, pci } = JSON.parse(await guest.run("cat /tmp/root/pcidio-selftest.json"));
      const verdicts = ["CN1", "controlClearsLatches", "counterClockInverted", "INT2_TIMER_IRQ", "INTA"].map(
        (name) => findings.find((each: any) => each.name === name)?.verdict,
      );
      assert.deepEqual(
        [pci.device, ...verdicts],
        bus === "comedi"
          ? [undefined, "passed", "skipped", undefined, undefined, undefined]
          : ["0x7296", "passed", "yes", "yes", "passed", bus === "vfio" ? "passed" : "skipped"],
      );
      for (const connector of [0, 1, 2, 3]) assert.equal(await field(card, "control", connector), 0x1b);
    });
  }
};
