/** `init`: writes a first configuration for the cards that it finds, or for a simulated one. It makes no real line an output. */
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { NATIVE_LIMITS } from "../engine/abi.ts";
import { codeOf, Failure } from "../common/failure.ts";
import { listDevices, type PciDevice } from "../pci/devices.ts";
import { commandLine } from "../security/commandLine.ts";
import { whyNoCard } from "./inspect.ts";

/** The StateDirectory of deploy/pcidio-opcua.service, which may not write under /etc. */
const SERVICE_STATE = "/var/lib/pcidio-opcua";

function preamble(path: string, host: string): string {
  const state = resolve(path).startsWith("/etc/") ? `${SERVICE_STATE}/` : "";
  return `# Written by "pcidio-opcua init". After each change, run "pcidio-opcua check" on it.

server:
  host: ${host}
  port: 4840
security:
  # What a client may do without logging in: none, observer, operator or engineer. For logins, see "user add".
  anonymous: none
  certsDir: ${state}certs
dataDir: ${state}data
scan:
  period: 1ms

`;
}

const SIMULATED_CARD = `# No card was found, so this one is simulated. It switches nothing real.
#
# For a real card, set "device" to the address that "pcidio-opcua list" prints, and check "polarity" and "outputs"
# against the wiring. Set server.host to 0.0.0.0 for clients on other computers.
cards:
  - name: Card0
    model: 96H
    device: simulated
    # polarity: active-low # a real card needs it: active-low for an OPTO-22 rack, or active-high
    outputs: [P1A] # whole ports, or halves of port C
    # ioList: wiring.csv # a spreadsheet can take the place of "lines"
    lines:
      P1A0: { tag: Pump1, description: Feed pump }
      P1B0: { tag: DoorOpen, alarm: { message: Door open } }
`;

const REAL_CARDS = `# Every port below is an input, so this file switches nothing.
#
# Before you name any outputs, say what turns a load on. There is no default, since a wrong guess starts machinery.
#   polarity: active-low    A LOW pin turns the load on, and a low input reads true. OPTO-22 racks work this way.
#   polarity: active-high   A HIGH pin turns the load on, and a high input reads true.
#   polarity: { CN1: active-low, CN2: active-high }    One for each connector.
# Until it is set, a high input reads true: an idle OPTO-22 rack then shows every line as on.
cards:
`;

function entry({ address, model, driver }: PciDevice, index: number): string {
  const held =
    driver === undefined || driver === "vfio-pci"
      ? ""
      : `    # The kernel's ${driver} held this card. "pcidio-opcua doctor" says how to release it.\n`;
  return `  - name: Card${index}
    model: ${String(model?.name)}
${held}    device: "${address}"
    # polarity: active-low
    # outputs: [P1A, P1CU] # whole ports, or halves of port C
    # lines:
    #   P1A0: { tag: Pump${index + 1}, description: Feed pump, initial: off, safe: off }
    #   P1B0: { tag: Door${index + 1}Closed }
`;
}

function writeNew(path: string, text: string): void {
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text, { flag: "wx" });
  } catch (error) {
    const cause = codeOf(error) === "EEXIST" ? "it exists, and is left as it is" : String(codeOf(error));
    throw new Failure(`cannot write ${path} (${cause}); name another file with --config`);
  }
}

export function init({ config, sysfs }: { config: string; sysfs: string }): void {
  const devices = listDevices(sysfs);
  const cards = (devices ?? []).filter(({ model }) => model !== undefined);
  if (cards.length === 0) {
    writeNew(config, preamble(config, "127.0.0.1") + SIMULATED_CARD);
    console.log(`No card found: ${whyNoCard(sysfs, devices?.length)}`);
    console.log(`Wrote ${config} for a SIMULATED 96H. Next:`);
    for (const words of ["user add NAME --role engineer", "serve"]) console.log(`  ${commandLine(words, config)}`);
    return;
  }
  const taken = cards.slice(0, NATIVE_LIMITS.maxCards);
  writeNew(config, preamble(config, "0.0.0.0") + REAL_CARDS + taken.map(entry).join(""));
  taken.forEach(({ address, model }, index) => console.log(`Card${index}: ${String(model?.name)} at ${address}`));
  for (const { address } of cards.slice(taken.length)) console.log(`${address} is left out: it needs a second server`);
  console.log(`Wrote ${config}, with every port an input. Next: pcidio-opcua doctor --config ${config}`);
}
