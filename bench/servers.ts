/** The three servers, each with simulated 96Hs under the same scan thread, and what the kernel tells of them. */
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { configFile, OPEN, ready, start, temporaryFolder } from "../test/rig/process.ts";
import { freePort } from "../test/rig/relay.ts";

export const SERVERS = { ours: "Ours", open62541: "open62541", nodeOpcua: "Bare node-opcua" } as const;

export type ServerName = keyof typeof SERVERS;
export type Server = Awaited<ReturnType<typeof ready>>;

export interface Plant {
  cards: number;
  periodUs: number;
  outputs: string[];
  /** Whether node-opcua gets its values through its public interface, and not by our path into it. */
  isPlain?: boolean;
}

/** Kept from start to start, so that only a server's first makes its key. */
const certificates = temporaryFolder();

export async function launch(name: ServerName, { cards, periodUs, outputs, isPlain }: Plant): Promise<Server> {
  if (name === "open62541") return ready(start([await freePort(), cards, periodUs].map(String), ["build/bench/peer"]));
  const config = configFile(Array(cards).fill({ outputs }), {
    scan: { period: `${periodUs}us` },
    security: { ...OPEN, certsDir: join(certificates, name) },
  });
  return ready(
    name === "ours"
      ? start(["serve", "--config", config])
      : start([config, isPlain ? "plain" : "quick"], [process.execPath, "bench/peer.ts"]),
  );
}

export function memoryMb({ child }: Server): number {
  return Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, "utf8"))?.[1]) / 1024;
}

/** Of all its threads. */
export function cpuSeconds({ child }: Server): number {
  const tasks = `/proc/${child.pid}/task`;
  return (
    readdirSync(tasks).reduce((sum, task) => sum + parseInt(readFileSync(`${tasks}/${task}/schedstat`, "utf8")), 0) /
    1e9
  );
}
