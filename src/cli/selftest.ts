/** `selftest`: asks first, runs the native test, and writes a report that an owner can send us. */
import { arch, release } from "node:os";
import { createInterface } from "node:readline";
import { loadConfig } from "../config/config.ts";
import { runSelftest } from "../engine/selftest.ts";
import { Mistake } from "../common/failure.ts";
import { deviceInMemory, findDevice, isComedi, SIMULATED } from "../io/device.ts";
import { emptyImage } from "../io/layout.ts";
import { cardConfigOf, onCard, type CardSettings } from "../io/settings.ts";
import { attribute } from "../pci/devices.ts";
import { product } from "../common/product.ts";
import { force } from "./options.ts";
import { OutputFile, type OutputKind } from "./outputFile.ts";

const CONFIRMATION = "no machinery is attached";

/** What identifies a card's make, which is unknown for a CyberResearch-branded one. */
const PCI_ATTRIBUTES = ["vendor", "device", "subsystem_vendor", "subsystem_device", "revision", "class", "resource"];

export const selftestOptions = {
  card: { type: "string", requiresArg: true, describe: "The card's name, where the file has several" },
  cable: {
    type: "string",
    requiresArg: true,
    describe: "The connectors that a ribbon cable joins, or none",
    defaultDescription: "CN1-CN2, and none on a 24H",
  },
  intrusive: {
    type: "boolean",
    default: false,
    describe: "Also set two outputs against each other for a moment, and read the write-only registers",
  },
  confirm: { type: "string", requiresArg: true, describe: `"${CONFIRMATION}", instead of typing it` },
  report: { type: "string", requiresArg: true, default: "pcidio-selftest.json", describe: "Where the report goes" },
  force,
} as const;

interface SelftestArguments {
  config: string;
  sysfs: string;
  card: string | undefined;
  cable: string | undefined;
  intrusive: boolean;
  confirm: string | undefined;
  report: string;
  force: boolean;
}

const REPORT: OutputKind = {
  name: "report",
  option: "--report",
  recognises: (start) => /^\{\s+"version": "[^"]*",\s+"time": "[^"]*",\s+"kernel":/.test(start.toString()),
};

function chooseCard(cards: CardSettings[], name: string | undefined): CardSettings {
  const card = cards.find((each) => (name === undefined ? cards.length === 1 : each.name === name));
  if (card !== undefined) return card;
  throw new Mistake(`name the card to test with --card: the file has ${cards.map((each) => each.name).join(", ")}`);
}

/** With no cable, both ends are CN1. */
function endsOf(cable: string, { model }: CardSettings): { near: number; far: number } {
  if (cable === "NONE") return { near: 0, far: 0 };
  const [near = NaN, far = NaN] = /^CN([1-9])-CN([1-9])$/.exec(cable)?.slice(1).map(Number) ?? [];
  if (near !== far && Math.max(near, far) <= model.connectors) return { near: near - 1, far: far - 1 };
  const choices = model.connectors > 1 ? `two of CN1 to CN${model.connectors}, as CN1-CN2, or none` : "only none";
  throw new Mistake(`on a ${model.name}, --cable takes ${choices}`);
}

async function ask(card: CardSettings, cable: string): Promise<string | undefined> {
  console.error(`This switches EVERY line of ${card.name} (${card.device}) on and off, the inputs too.`);
  console.error("Unplug all racks and wiring from every connector of the card.");
  if (cable !== "NONE") console.error(`Set JP1 to JP4 to ground, and join ${cable} with a straight 50-pin cable.`);
  process.stderr.write(`To go on, type "${CONFIRMATION}": `);
  for await (const line of createInterface({ input: process.stdin })) return line;
  return undefined;
}

export async function selftest(args: SelftestArguments): Promise<number> {
  const loaded = loadConfig(args.config);
  const { cards, dataDir } = loaded;
  const card = chooseCard(cards, args.card);
  const cable = (args.cable ?? (card.model.connectors > 1 ? "CN1-CN2" : "none")).toUpperCase();
  const plan = { ...endsOf(cable, card), intrusive: args.intrusive };
  const served = onCard(card, () => findDevice(card, { dataDir, sysfs: args.sysfs }));
  const output = new OutputFile(args.report, REPORT, { config: loaded, configPath: args.config }, args.force);
  if ((args.confirm ?? (await ask(card, cable)))?.trim().toLowerCase() !== CONFIRMATION) {
    throw new Mistake(`that is not "${CONFIRMATION}", so no line was switched`);
  }

  const isSimulated = card.device === SIMULATED;
  // A simulated card gets a twin in memory, so that no cable stays on the one that is served.
  const config = { ...cardConfigOf(card, isSimulated ? deviceInMemory(card) : served), hold: emptyImage() };
  const findings = onCard(card, () => runSelftest(config, plan));
  const attributes = isSimulated || isComedi(card.device) ? [] : PCI_ATTRIBUTES;
  const report = {
    version: product.version,
    time: new Date().toISOString(),
    kernel: `${release()} ${arch()}`,
    model: card.model.name,
    device: card.device,
    pci: Object.fromEntries(attributes.map((name) => [name, attribute(served.devicePath ?? "", name)])),
    cable: cable === "NONE" ? null : cable,
    findings,
  };

  for (const { verdict, name, detail } of findings) console.log(`${verdict.padEnd(8)}${name.padEnd(26)}${detail}`);
  const count = (verdict: string): number => findings.filter((each) => each.verdict === verdict).length;
  console.log(`${count("passed")} passed, ${count("failed")} failed, ${count("skipped")} skipped`);
  await output.write([`${JSON.stringify(report, null, 2)}\n`]);
  console.log(`Every port is an input now. The report is in ${args.report}.`);
  return count("failed") > 0 ? 1 : 0;
}
