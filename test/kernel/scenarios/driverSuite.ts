/** native/test/driver_test.c on each bus. */
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ENUMS } from "../../../src/engine/abi.ts";
import { BENCH_ADDRESS, ROOT } from "../guest.ts";
import { BUSES, CARDS, deviceOf, type Scenario } from "../plant.ts";

const NAMES = readFileSync(join(ROOT, "native/test/driver_test.c"), "utf8").match(/(?<=^TEST\()\w+/gm)!;

export const driverSuite: Scenario = async ({ guest }, test) => {
  const irq = await guest.run(`cat ${CARDS.vfio.path}/irq`);
  const interrupts = async (): Promise<number> => Number(await guest.run(`cat /sys/kernel/irq/${irq}/per_cpu_count`));
  for (const bus of BUSES) {
    const environment = [
      `PCIDIO_TEST_ACCESS=${ENUMS.access.indexOf(bus)}`,
      `PCIDIO_TEST_DEVICE=${bus === "comedi" ? deviceOf(bus) : CARDS[bus].path}`,
      `PCIDIO_TEST_BENCH=/sys/bus/pci/devices/${BENCH_ADDRESS}/resource0`,
      `PCIDIO_TEST_CARD=${CARDS[bus].index}`,
    ].join(" ");
    for (const name of NAMES) {
      await test(`${bus} ${name.replaceAll("_", " ")}`, async () => {
        const before = await interrupts();
        assert.equal(await guest.run(`${environment} /checkout/build/test-plain ${name}`), "1 passed, 0 failed");
        if (bus === "vfio" && name.includes("thousand")) assert.ok((await interrupts()) - before >= 1000);
      });
    }
  }
};
