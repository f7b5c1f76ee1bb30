/** `npm run bench`: measures the built server over loopback, with a bare node-opcua server beside it as the peer. */
import { readFileSync } from "node:fs";
import { cpus } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { bool, connect, microseconds, nodeId, string, uint32, type Client } from "../test/rig/client.ts";
import { cleanUp, configFile, ready, start, temporaryFolder, until } from "../test/rig/process.ts";
import { faultDelays } from "./faults.ts";
import { historyFigures } from "./history.ts";
import { LINES } from "./lines.ts";
import { percentile, row, timed } from "./report.ts";

const ROUNDS = 10;
const REQUESTS = 300;
const IDLE_S = 10;
const EDGES = 2000;

type Server = Awaited<ReturnType<typeof ready>>;

function memoryMb({ child }: Server): number {
  return Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, "utf8"))?.[1]) / 1024;
}

/** In the kernel's ticks of 10 ms, which over a second are per cent. */
function cpuTicks({ child }: Server): number {
  const fields = readFileSync(`/proc/${child.pid}/stat`, "utf8").split(") ")[1].split(" ");
  return Number(fields[11]) + Number(fields[12]);
}

async function startBoth(): Promise<Server[]> {
  const config = configFile([{ outputs: ["P1A"] }]);
  const certs = temporaryFolder();
  const launchers = [
    () => start(["serve", "--config", config]),
    () => start([certs], [process.execPath, "bench/peer.ts"]),
  ];
  const times: number[][] = [[], []];
  const servers: Server[] = [];
  for (let round = 0; round < 4; round++) {
    for (const [index, launch] of launchers.entries()) {
      await servers[index]?.stop();
      times[index].push(await timed(async () => (servers[index] = await ready(launch()))));
    }
  }
  row("first start, making its keys", "s", ...times.map(([first]) => first / 1e6));
  row("start", "s", ...times.map(([, ...rest]) => percentile(rest, 50) / 1e6));
  return servers;
}

async function idle(servers: Server[]): Promise<void> {
  row("memory when ready", "MB", ...servers.map(memoryMb));
  const before = servers.map(cpuTicks);
  await sleep(IDLE_S * 1000);
  row("idle at a 1 ms scan", "% core", ...servers.map((server, index) => (cpuTicks(server) - before[index]) / IDLE_S));
}

async function roundTrips(
  name: string,
  clients: Client[],
  request: (client: Client, count: number) => Promise<unknown>,
): Promise<void> {
  const times = clients.map((): number[] => []);
  for (let round = -2; round < ROUNDS; round++) {
    for (const [index, client] of clients.entries()) {
      for (let count = 0; count < REQUESTS; count++) {
        const us = await timed(() => request(client, count));
        if (round >= 0) times[index].push(us);
      }
    }
  }
  row(`${name}, p50`, "µs", ...times.map((each) => percentile(each, 50)));
  row(`${name}, p99`, "µs", ...times.map((each) => percentile(each, 99)));
}

async function edgeToClient(client: Client): Promise<void> {
  const { group } = await client.watch(["Card0.P2A0"], {}, { requestedPublishingInterval: 1 });
  const delays: number[] = [];
  group.on("changed", (_, value) =>
    delays.push((performance.timeOrigin + performance.now()) * 1000 - microseconds(value)),
  );
  await client.call("Card0.Sim.Pulse", string("P2A0"), uint32(EDGES / 2), uint32(3300), uint32(3300));
  // A stalled machine can hide a pulse from the scan, so the count is not awaited in full.
  await until(() => delays.length >= EDGES * 0.9);
  for (const percent of [50, 99]) row(`edge to client, p${percent}`, "µs", percentile(delays, percent));
  await group.terminate();
}

async function serverFigures(): Promise<void> {
  console.log(`${"".padEnd(44)}${["ours", "node-opcua", "ratio"].map((title) => title.padStart(12)).join("")}`);
  const servers = await startBoth();
  await idle(servers);
  const clients = await Promise.all(servers.map(({ url }) => connect(url)));
  const all = LINES.map((line) => ({ nodeId: nodeId(`Card0.${line}`) }));
  await roundTrips("read 1 value", clients, (client) => client.read("Card0.P1A0"));
  await roundTrips("read 96 values", clients, (client) => client.session.read(all));
  await roundTrips("write 1 value", clients, async (client, count) => {
    const status = await client.write("Card0.P1A0", bool(count % 2 === 0));
    if (status !== "Good") throw new Error(`a write answered ${status}`);
  });
  const [ours] = clients;
  await edgeToClient(ours);
  row("memory after the load", "MB", ...servers.map(memoryMb));
  const scheduling = await ours.read("Engine.Scheduling");
  for (const figure of ["P50", "P99", "Max"]) {
    row(`scan lateness, ${figure.toLowerCase()}, ${scheduling}`, "µs", await ours.read(`Engine.Lateness${figure}`));
  }
  row("scans skipped", "%", (100 * (await ours.read("Engine.Overruns"))) / (await ours.read("Engine.ScanCount")));
  await cleanUp();
  await faultDelays();
}

const PARTS: Record<string, () => Promise<void>> = { server: serverFigures, history: historyFigures };
const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS);
if (!chosen.every((name) => Object.hasOwn(PARTS, name))) {
  console.error(`the benchmark's parts are ${Object.keys(PARTS).join(" and ")}`);
  process.exit(2);
}
try {
  console.log(`${cpus().length} x ${cpus()[0].model}, Node ${process.version}\n`);
  for (const name of chosen) await PARTS[name]();
} finally {
  await cleanUp();
}
