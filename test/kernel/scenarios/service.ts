/** The installed server under its systemd unit, with an OPC UA client on the host. */
import assert from "node:assert/strict";
import { bool, byte, double, int32, uint32, type Client } from "../../rig/client.ts";
import { until } from "../../rig/process.ts";
import { PATIENCE_MS } from "../guest.ts";
import { BUSES, CARDS, CONFIG, DEPLOY, deviceOf, RAW_IO, WITNESS } from "../plant.ts";
import type { EmulatedCard, Plant, Scenario } from "../plant.ts";

const [P1A, P1B0, TIMER_SOURCE, ALL_LINES] = [0, 8, 3, 0xffffff];

/** An output is written, and an input is seen to change. */
async function exchange({ field }: Plant, client: Client, name: string, card: EmulatedCard): Promise<void> {
  assert.equal(await client.write(`${name}.P1A.Value`, byte(0x21)), "Good");
  assert.equal(await field(card, "pins", P1A), 0xde);
  const [seen] = await client.watch([`${name}.P1B0`], {}, { requestedPublishingInterval: 100 });
  await field(card, "drive", P1B0, 0);
  await until(() => seen.length > 1, PATIENCE_MS);
  assert.deepEqual(
    seen.map(({ value }) => value.value),
    [false, true],
  );
}

async function expectTimerEvents(client: Client, name: string): Promise<void> {
  const events = await client.events(name, ["4:Source", "4:Sequence"], {}, { requestedPublishingInterval: 100 });
  assert.equal(await client.write(`${name}.Interrupts.Int2Source`, int32(TIMER_SOURCE)), "Good");
  assert.equal(await client.write(`${name}.Timer.Period`, double(200)), "Good");
  await until(() => events.length >= 3, PATIENCE_MS);
  assert.equal(await client.write(`${name}.Timer.Period`, double(0)), "Good");
  assert.deepEqual(
    events.slice(0, 3),
    [1, 2, 3].map((Sequence) => ({ Source: "INT2_TIMER_IRQ", Sequence })),
  );
}

/** The kernel's driver is bound beneath the running server, so both work the same registers at once. */
async function callWitness(plant: Plant, client: Client): Promise<void> {
  const { guest, field } = plant;
  const card = CARDS.sysfs;
  const witness = async (args: string): Promise<number> => Number(await guest.run(`${WITNESS} /dev/comedi1 ${args}`));
  const controlWords = async (): Promise<number[]> => {
    const words = [];
    for (const connector of [0, 1, 2, 3]) words.push(await field(card, "control", connector));
    return words;
  };
  // It makes every port an input when it binds. These are the first channels of P1A, P2B, P3CU and P4CL.
  const bindWithOurDirections = async (): Promise<void> => {
    await plant.bind(card, "8255_pci");
    for (const [connector, channel] of [0, 8, 20, 16].entries()) await witness(`${connector} out ${channel}`);
  };
  const ours = await controlWords();
  await field(card, "drive", P1B0, 1);
  await bindWithOurDirections();
  try {
    assert.deepEqual(await controlWords(), ours);
    await guest.writeFile(
      "/tmp/second.yaml",
      "{ dataDir: pcidio/data, cards: [{ model: 96H, device: /dev/comedi1 }] }",
    );
    assert.match((await plant.command("pcidio", "serve", "-c", "/tmp/second.yaml")).output, /another server/);
    for (const [connector, outputs] of [0x0000ff, 0x00ff00, 0xf00000, 0x0f0000].entries()) {
      const [id, inputs] = [`sysfs.CN${connector + 1}.Value`, ALL_LINES ^ outputs];
      const [written, driven] = [0x6c35a9 & outputs, (0x1b2d47 * (connector + 1)) & inputs];
      assert.equal(await client.write(id, uint32(written)), "Good");
      assert.equal(await witness(`${connector} bits 0 0`), ALL_LINES ^ written);
      // The lines that are inputs to us, it drives.
      for (const channel of [0, 8, 16, 20]) await witness(`${connector} out ${channel}`);
      await witness(`${connector} bits ${ALL_LINES} ${ALL_LINES ^ (written | driven)}`);
      await until(async () => (await client.dataValue(id)).value.value === (written | driven), PATIENCE_MS);
    }
  } finally {
    await bindWithOurDirections();
    await plant.bind(card, "none");
  }
}

export const service: Scenario = async (plant, test) => {
  const { guest, field } = plant;
  const outputs = ["P1A", "P2B", "P3CU", "P4CL"];
  const { left, right, bare, unknown } = CARDS;
  const unusual = { left, right, bare, unknown };
  await guest.run(`cd ${unknown.path}; chgrp pcidio resource1 resource2; chmod 660 resource1 resource2`);
  const cards = [
    ...BUSES.map((bus) => ({ name: bus, device: deviceOf(bus), outputs, access: bus === "sysfs" ? bus : undefined })),
    ...Object.entries(unusual).map(([name, card]) => ({
      name,
      device: card.address,
      outputs: ["P1A"],
      ...(card === unknown ? { model: "48H", pciId: "1234:0048", access: "sysfs" } : { model: "24H" }),
    })),
  ];
  await plant.configure(cards);
  await plant.startService(...RAW_IO, "WatchdogSec=60");
  const client = await plant.client();
  const firstFeed = await plant.serviceProperty("WatchdogTimestampMonotonic");

  await test("the server picks each bus, says why, and gets its real-time limits", async () => {
    const log = await plant.serviceLog();
    assert.match(log, /sysfs: reached through sysfs, since the configuration says so; interrupts are polled/);
    assert.match(log, /portio: reached through portio, since it needs the fewest system calls; interrupts are polled/);
    assert.match(log, /vfio: reached through vfio, since vfio-pci has the card; interrupts wake the scan/);
    assert.match(log, /comedi: reached through comedi, .*interrupts are not supported/);
    assert.doesNotMatch(log, /was refused|was not locked/);
    assert.equal(await guest.run(`stat -c %U /proc/${await plant.serviceProperty("MainPID")}/task`), "pcidio");
  });
  for (const bus of BUSES) {
    await test(`a client writes an output and sees an input on ${bus}`, () => exchange(plant, client, bus, CARDS[bus]));
    if (bus !== "comedi") await test(`a client gets timer events on ${bus}`, () => expectTimerEvents(client, bus));
  }
  for (const [name, card] of Object.entries(unusual)) {
    await test(`the ${name} card works`, () => exchange(plant, client, name, card));
  }
  await test("a shared IRQ is named with its cure, and the card's interrupts are polled", async () => {
    const words = /IRQ \d+ is shared with vfio-intx\(0000:01:04.0\).*\n?.*move the card to another slot/;
    assert.match(await plant.serviceLog(), words);
    assert.match((await plant.command("pcidio", "doctor", "-c", CONFIG)).output, words);
    await expectTimerEvents(client, "right");
    assert.equal(await field(right, "intcsr"), 0x1b);
  });
  await test("Comedi's timer answers BadNotSupported", async () => {
    assert.equal(await client.write("comedi.Timer.Period", double(200)), "BadNotSupported");
    assert.equal(await client.status("comedi.Counter.Total"), "BadNotSupported");
  });
  await test("pins and doctor read every card beside the server, and write nothing", async () => {
    for (const bus of BUSES) await field(CARDS[bus], "beginTrace");
    const pins = JSON.parse((await plant.command("pcidio", "pins", "--json", "-c", CONFIG)).output);
    const doctor = await plant.command("pcidio", "doctor", "-c", CONFIG);
    assert.equal(doctor.code, 0, doctor.output);
    for (const bus of BUSES) {
      assert.deepEqual(pins[bus], [0xde, 0xfe, ...Array(10).fill(0xff)]);
      assert.equal(await field(CARDS[bus], "writes"), 0);
    }
  });
  await test("a second server is refused, and told who holds the card", async () => {
    const { code, output } = await plant.command("pcidio", "serve", "-c", CONFIG);
    assert.equal(code, 1);
    assert.ok(output.includes(`another server (process ${await plant.serviceProperty("MainPID")}) holds`), output);
  });
  await test("the kernel's 8255_pci agrees on every direction, and each reads what the other writes", () =>
    callWitness(plant, client));
  await test("the server feeds systemd's watchdog, and passes the container's health check", async () => {
    await until(async () => (await plant.serviceProperty("WatchdogTimestampMonotonic")) !== firstFeed, PATIENCE_MS);
    await until(async () => (await guest.attempt(`node ${DEPLOY}/health.js`)).code === 0, PATIENCE_MS);
  });
  await test("systemctl reload reaches the server, and writes to no card", async () => {
    await plant.configure([{ ...cards[0], lines: { P1A0: { tag: "10-XV-101" } } }, ...cards.slice(1)]);
    const others = BUSES.slice(1).map((bus) => CARDS[bus]);
    for (const card of others) await field(card, "beginTrace");
    const isApplied = (await plant.reloadService()).code === 0;
    // The emulated processor may need longer to read the file than a reload waits. No other refusal will do.
    if (!isApplied) assert.match(await plant.serviceLog(), /could not be read within 30 s/);
    assert.equal(await client.status("Tags.10-XV-101"), isApplied ? "Good" : "BadNodeIdUnknown");
    for (const card of others) assert.equal(await field(card, "writes"), 0);
  });
  await test("a stop sets the outputs safe on every bus", async () => {
    assert.equal(await client.write("sysfs.P1A0", bool(true)), "Good");
    await client.client.disconnect();
    await plant.stopService();
    assert.equal(await plant.serviceProperty("Result"), "success");
    for (const bus of BUSES) {
      assert.deepEqual([await field(CARDS[bus], "control", 0), await field(CARDS[bus], "pins", P1A)], [0x0b, 0xff]);
    }
  });
  await test("the log warns of vfio's reset, which a stop behind a bridge does bring", async () => {
    assert.match(await plant.serviceLog(), /left: the kernel may reset the card/);
    assert.equal(await field(left, "control", 0), 0x1b);
  });
};
