/** Each thing that keeps the server from a card gets a message with its cause and its cure, and no write. */
import assert from "node:assert/strict";
import { BENCH_ADDRESS } from "../guest.ts";
import { CARDS, CONFIG, deviceOf, type Plant, type Scenario, type User } from "../plant.ts";
import { expectSelftest } from "./cabinet.ts";

async function expectWords(plant: Plant, user: User, command: string, cards: object[], ...words: RegExp[]) {
  await plant.configure(cards, { dataDir: `/tmp/${user}/data` });
  for (const card of Object.values(CARDS)) await plant.field(card, "beginTrace");
  const { code, output } = await plant.command(user, command, "-c", CONFIG);
  assert.equal(code, 1, output);
  for (const pattern of words) assert.match(output, pattern);
  for (const card of Object.values(CARDS)) assert.equal(await plant.field(card, "writes"), 0);
}

const [sysfs, vfio, comedi] = [
  { device: deviceOf("sysfs") },
  { device: deviceOf("vfio") },
  { device: deviceOf("comedi") },
];

const REFUSALS: [name: string, user: User, card: object, words: RegExp][] = [
  ["no permission for sysfs", "nobody", sysfs, /no permission to open .*resource1; install the udev rules/],
  ["no permission for port I/O", "pcidio", { ...sysfs, access: "portio" }, /no permission.*needs CAP_SYS_RAWIO/],
  ["no permission for vfio", "nobody", vfio, /no permission to open \/dev\/vfio\/\d+; install the udev rules/],
  ["no permission for Comedi", "nobody", comedi, /no permission to open \/dev\/comedi0; install the udev rules/],
  ["a bound driver", "root", { device: CARDS.comedi.address }, /driver 8255_pci holds .*driver\/unbind.*comediN/],
  [
    "vfio with no driver",
    "root",
    { ...sysfs, access: "vfio" },
    /bound to no driver.*set-override 0000:00:05.0 vfio-pci/,
  ],
  ["hold on vfio", "root", { ...vfio, outputs: ["P1A"], lines: { P1A0: { safe: "hold" } } }, /"safe: hold".*; use on/],
  ["the wrong model", "root", { ...sysfs, model: "48H" }, /is a 96H, not a 48H; correct "model"/],
  ["the wrong model on Comedi", "root", { ...comedi, model: "48H" }, /has 96 lines, and a 48H has 48; correct "model"/],
  ["an unknown id", "root", { device: CARDS.unknown.address }, /holds another device.*set pciId: "1234:0048"/],
  [
    "a device with other BARs",
    "root",
    { device: BENCH_ADDRESS, pciId: "1234:be4c" },
    /lacks the card's two I\/O.*; check/,
  ],
];

export const refusals: Scenario = async (plant, test) => {
  for (const [name, user, card, words] of REFUSALS) {
    await test(name, () => expectWords(plant, user, "serve", [card], words));
  }
  await test("doctor gives a user with no rights each cure", () =>
    expectWords(
      plant,
      "nobody",
      "doctor",
      [sysfs, vfio, comedi, { device: CARDS.comedi.address }],
      /warning +priority .*\n +fix: .*rtprio 80/,
      /no permission to write .*00:05.0\/resource1\n +fix: install the udev rules/,
      /no permission to write \/dev\/vfio\/\d+\n +fix:/,
      /no permission to write \/dev\/comedi0\n +fix:/,
      /8255_pci holds the card\n +fix: .*unbind/,
    ));
};

export const noIommu: Scenario = async (plant, test) => {
  for (const command of ["serve", "doctor"]) {
    await test(`${command} names the cause and the cure`, () =>
      expectWords(plant, "root", command, [{ ...vfio, access: "vfio" }], /needs an IOMMU/, /intel_iommu=on/));
  }
};

export const lockdown: Scenario = async (plant, test) => {
  await plant.guest.run("echo integrity >/sys/kernel/security/lockdown");
  const cure = /lockdown.*\n?.*bind the card to vfio-pci, or use Comedi/;
  await test("the automatic choice is refused", () => expectWords(plant, "root", "serve", [sysfs], cure));
  await test("port I/O is refused", () => expectWords(plant, "root", "serve", [{ ...sysfs, access: "portio" }], cure));
  await test("doctor sees it", () => expectWords(plant, "root", "doctor", [sysfs], cure));
  for (const bus of ["vfio", "comedi"] as const) {
    await test(`selftest passes on ${bus}`, () => expectSelftest(plant, "pcidio", bus));
  }
};
