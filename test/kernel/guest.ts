/** Debian's kernel in QEMU, with emulated cards. The host runs commands in it, and works the cards' field side. */
import { spawn, type ChildProcessWithoutNullStreams } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createConnection } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const OUT = join(ROOT, "build/kernel");

/** It only bounds a hang: the guest is emulated, and the machine may be busy. */
export const PATIENCE_MS = 540_000;

export const BENCH_ADDRESS = "0000:00:10.0";

export interface Machine {
  iommu: boolean;
  /** Arguments of QEMU's -device. */
  devices: string[];
}

export interface Outcome {
  code: number;
  output: string;
}

/** Gives a function that waits for the stream's next line. */
function linesOf(stream: Readable, what: string): () => Promise<string> {
  const lines = createInterface({ input: stream })[Symbol.asyncIterator]();
  return async () => {
    const timer = setTimeout(() => stream.destroy(new Error(`${what} did not answer in time`)), PATIENCE_MS);
    const { value, done } = await lines.next().finally(() => clearTimeout(timer));
    if (done) throw new Error(`${what} has ended`);
    return value;
  };
}

function argumentsFor({ iommu, devices }: Machine, consoleLog: string, monitor: string): string[] {
  const share = (tag: string, path: string): string =>
    `local,mount_tag=${tag},path=${path},security_model=none,readonly=on,multidevs=remap`;
  return [
    ["-M", "q35", "-accel", "tcg", "-cpu", "Nehalem", "-m", "2048", "-nodefaults", "-display", "none", "-no-reboot"],
    ["-kernel", join(OUT, "vmlinuz"), "-initrd", join(OUT, "initramfs")],
    // The kernel's check of the timer interrupt is timed, and fails on a busy host.
    ["-append", `console=ttyS0 panic=-1 no_timer_check mitigations=off loglevel=5 ${iommu ? "intel_iommu=on" : ""}`],
    ["-serial", `file:${consoleLog}`, "-serial", "stdio", "-qmp", `unix:${monitor},server=on,wait=off`],
    iommu ? ["-device", "intel-iommu,intremap=on"] : [],
    ["-device", "pcidio-bench,addr=10.0", ...devices.flatMap((device) => ["-device", device])],
    ["-virtfs", share("usr", "/usr"), "-virtfs", share("checkout", ROOT)],
    // The guest reaches nothing. One port of the host's loopback leads to its server.
    ["-netdev", "user,id=net,restrict=on,hostfwd=tcp:127.0.0.1:0-:4840", "-device", "virtio-net,netdev=net,romfile="],
  ].flat();
}

export class Guest {
  readonly #qemu: ChildProcessWithoutNullStreams;
  readonly #folder = mkdtempSync(join(tmpdir(), "pcidio-guest-"));
  readonly #answer: () => Promise<string>;
  #monitor?: (request: object) => Promise<string>;
  #complaints = "";

  private constructor(name: string, machine: Machine) {
    const args = argumentsFor(machine, join(OUT, `${name}.log`), join(this.#folder, "monitor"));
    this.#qemu = spawn("qemu-system-x86_64", args, { env: { ...process.env, LD_PRELOAD: join(OUT, "card.so") } });
    this.#qemu.stderr.on("data", (text) => (this.#complaints += text));
    this.#qemu.stdin.on("error", () => undefined);
    this.#answer = linesOf(this.#qemu.stdout, `the guest (see build/kernel/${name}.log)`);
    process.once("exit", () => this.stop());
  }

  static async boot(name: string, machine: Machine): Promise<Guest> {
    const guest = new Guest(name, machine);
    try {
      await guest.#answer();
      await guest.#connectMonitor();
      return guest;
    } catch (error) {
      guest.stop();
      throw new Error(`${String(error)}\n${guest.takeComplaints()}`, { cause: error });
    }
  }

  async #connectMonitor(): Promise<void> {
    const socket = createConnection(join(this.#folder, "monitor"));
    await once(socket, "connect");
    const next = linesOf(socket, "QEMU's monitor");
    this.#monitor = async (request) => {
      socket.write(JSON.stringify(request));
      for (;;) {
        const reply = JSON.parse(await next());
        if ("error" in reply) throw new Error(reply.error.desc);
        if ("return" in reply) return reply.return;
      }
    };
    await this.#monitor({ execute: "qmp_capabilities" });
  }

  monitor(command: string): Promise<string> {
    return this.#monitor!({ execute: "human-monitor-command", arguments: { "command-line": command } });
  }

  /** Runs a script as root under `sh -e`. Standard output and error come together. One at a time. */
  async attempt(script: string): Promise<Outcome> {
    this.#qemu.stdin.write(`${Buffer.from(script).toString("base64")}\n`);
    const [code, output = ""] = (await this.#answer()).split(" ");
    return { code: Number(code), output: Buffer.from(output, "base64").toString() };
  }

  /** The same for a script that must succeed. */
  async run(script: string): Promise<string> {
    const { code, output } = await this.attempt(script);
    if (code !== 0) throw new Error(`exit code ${code} from: ${script}\n${output}`);
    return output.trim();
  }

  async writeFile(path: string, text: string): Promise<void> {
    await this.run(`echo ${Buffer.from(text).toString("base64")} | /busybox base64 -d >${path}`);
  }

  /** Where a client on the host finds the guest's port 4840. */
  async serverUrl(): Promise<string> {
    const port = /HOST_FORWARD\]\s+\d+\s+127\.0\.0\.1\s+(\d+)/.exec(await this.monitor("info usernet"))?.[1];
    return `opc.tcp://127.0.0.1:${port}`;
  }

  /** What QEMU has printed since the last call: above all, the accesses that a card objected to. */
  takeComplaints(): string {
    const complaints = this.#complaints;
    this.#complaints = "";
    return complaints;
  }

  stop(): void {
    this.#qemu.kill("SIGKILL");
    rmSync(this.#folder, { recursive: true, force: true });
  }
}
