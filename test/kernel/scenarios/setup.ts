/** What every other scenario stands on: the emulated card is strict, and the files of deploy/ do their jobs. */
import assert from "node:assert/strict";
import { CARDS, DEPLOY, type Scenario } from "../plant.ts";
import { until } from "../../rig/process.ts";

export const setup: Scenario = async ({ guest }, test) => {
  const { path } = CARDS.unknown;
  const offences = {
    "a wide access": [`dd if=${path}/resource2 bs=2 count=1`, "read of 2 bytes at BAR2 + 0x00"],
    "a read of a control word": [`dd if=${path}/resource2 bs=1 count=1 skip=3`, "read of 1 bytes at BAR2 + 0x03"],
    "a write to the EEPROM": [`printf '\\1' | dd of=${path}/resource1 bs=1 seek=83 conv=notrunc`, "BAR1 + 0x53"],
  };
  for (const [name, [script, complaint]] of Object.entries(offences)) {
    await test(`the emulated card objects to ${name}`, async () => {
      await guest.run(script);
      assert.ok((await until(() => guest.takeComplaints())).includes(complaint));
    });
  }

  await test("the udev rules enable the cards, give them to the group, and keep 8255_pci away", async () => {
    for (const { path } of [CARDS.sysfs, CARDS.portio, CARDS.bare]) {
      const facts = await guest.run(`cd ${path}; [ ! -e driver ]; cat enable; stat -c '%G %a' resource1 resource2`);
      assert.equal(facts, "1\npcidio 660\npcidio 660");
    }
    const group = `$(basename $(readlink ${CARDS.vfio.path}/iommu_group))`;
    assert.equal(await guest.run(`stat -c '%G %a' /dev/comedi0 /dev/vfio/${group}`), "pcidio 660\npcidio 660");
    assert.equal(await guest.run(`stat -c '%G %a' ${path}/resource2`), "root 600");
  });

  await test("the unit passes systemd-analyze verify", async () => {
    assert.equal(await guest.run(`systemd-analyze verify --recursive-errors=no ${DEPLOY}/pcidio-opcua.service`), "");
  });
};
