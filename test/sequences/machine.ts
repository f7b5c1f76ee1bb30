/** The PC of one sequence: its sysfs tree, its boot id and its files, all in a temporary folder and in /dev/shm. */
import { randomUUID } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { canonical, digestOf, livePath, livePathsStarting, servedKeys } from "../../src/io/livePaths.ts";
import { lendKey } from "../rig/key.ts";
import { COMMAND, removeLiveFiles, start, temporaryFolder } from "../rig/process.ts";
import type { Random } from "./random.ts";
import { LIBRARY, Trace, type Wiring } from "./trace.ts";

function read(path: string) {
  try {
    return readFileSync(path);
  } catch {
    return undefined;
  }
}

export class Machine {
  /** It is also the root of sysfs. */
  readonly folder = canonical(temporaryFolder());
  readonly config = join(this.folder, "plant.yaml");
  readonly args = ["--config", this.config, "--sysfs", this.folder];
  readonly trace: Trace;
  bootId = "";
  #firstBus = 3;
  readonly #damaged = new Map<string, Buffer>();

  constructor(wiring: Wiring[]) {
    this.trace = new Trace(join(this.folder, "trace"), wiring);
    lendKey(join(this.folder, "certs"));
    this.#newBootId();
    this.#makeSysfs();
  }

  get addresses() {
    return [0, 1].map((card) => `0000:${(this.#firstBus + card).toString(16).padStart(2, "0")}:05.0`);
  }

  #newBootId() {
    writeFileSync(join(this.folder, "boot_id"), `${(this.bootId = randomUUID())}\n`);
  }

  /** Each card is behind a bridge of its own. */
  #makeSysfs() {
    for (const name of ["bus", "devices"]) rmSync(join(this.folder, name), { recursive: true, force: true });
    const links = join(this.folder, "bus/pci/devices");
    mkdirSync(links, { recursive: true });
    this.addresses.forEach((address, card) => {
      const folder = join(this.folder, `devices/pci0000:00/0000:00:1c.${card}`, address);
      mkdirSync(folder, { recursive: true });
      symlinkSync(folder, join(links, address));
      const files = {
        vendor: "0x144a\n",
        device: "0x7248\n",
        enable: "1\n",
        config: Buffer.concat([Buffer.of(0x4a, 0x14, 0x48, 0x72, 1, 0, 0, 0, 2)], 64),
        resource: "0x0 0x0 0x0\n0xe000 0xe07f 0x40101\n0xe100 0xe1ff 0x40101\n",
        resource1: `card ${card} bar 1\n`,
        resource2: `card ${card} bar 2\n`,
      };
      for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
    });
  }

  /** As after a bridge was added: the first card gets the address that the second had. */
  shiftAddresses() {
    this.#firstBus++;
    this.#makeSysfs();
  }

  emptyDevShm() {
    removeLiveFiles(this.folder);
  }

  reboot() {
    this.emptyDevShm();
    this.#newBootId();
    this.trace.powerOn();
  }

  writeConfig(text: string | undefined) {
    if (text === undefined) rmSync(this.config, { force: true });
    else writeFileSync(this.config, text);
  }

  liveStatePath(card: number) {
    return livePath(`card.${digestOf(this.folder)}.${this.addresses[card]}.state`);
  }

  liveListPaths() {
    return servedKeys(this.config).flatMap(livePathsStarting);
  }

  /** Says what it did. */
  damage(path: string, random: Random) {
    const content = this.soundContent(path);
    const how = random.pick(["deleted", "emptied", "cut short", "garbled"] as const);
    if (how === "deleted" || content === undefined) {
      rmSync(path, { force: true });
      return "deleted";
    }
    // A state's first 12 bytes name its format, and a later format is refused and not damaged.
    if (how === "garbled") content[path.endsWith(".state") ? 12 + random.below(content.length - 12) : 0] ^= 0xff;
    const rest = content.subarray(0, { emptied: 0, "cut short": content.length >> 1, garbled: content.length }[how]);
    writeFileSync(path, rest);
    this.#damaged.set(path, rest);
    return how;
  }

  /** Undefined while the file is missing, or is as `damage` left it. */
  soundContent(path: string) {
    const content = read(path);
    return content?.length && this.#damaged.get(path)?.equals(content) !== true ? content : undefined;
  }

  conditionOf(path: string) {
    return this.soundContent(path) ? "sound" : existsSync(path) ? "damaged" : "missing";
  }

  /** Runs Node with the cards in reach. */
  launch(nodeArgs: string[], isServer: boolean) {
    const env = {
      ...process.env,
      LD_PRELOAD: LIBRARY,
      SEQUENCE_TRACE: join(this.folder, "trace"),
      SEQUENCE_BOOT_ID: join(this.folder, "boot_id"),
      ...(isServer && { SEQUENCE_IS_SERVER: "1" }),
    };
    return start(nodeArgs, [process.execPath], { env });
  }

  run(command: "safe" | "confirm") {
    return this.launch([COMMAND, command, ...this.args], false).ended;
  }

  /** For the real `serve`. */
  async reload() {
    const { code, stdout, stderr } = await this.launch([COMMAND, "reload", "--config", this.config], false).ended;
    return { code, text: stdout + stderr };
  }

  remove() {
    this.emptyDevShm();
    rmSync(this.folder, { recursive: true, force: true });
  }
}
