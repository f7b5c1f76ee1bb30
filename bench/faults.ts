/** How long after each fault the pins are safe, or a client is told. */
import { dirname } from "node:path";
import { loadConfig } from "../src/config/config.ts";
import { pinsOf } from "../src/io/settings.ts";
import { bool, connect, string, uint32, type Client } from "../test/rig/client.ts";
import { configFile, serve } from "../test/rig/process.ts";
import { percentile, timed } from "./report.ts";

const ROUNDS = 3;
const WATCHDOG_MS = 100;

/** In milliseconds. */
async function worstDelay(
  card: object,
  provoke: (server: Awaited<ReturnType<typeof serve>>, client: Client, isSafe: () => Promise<void>) => Promise<number>,
): Promise<number> {
  const delays: number[] = [];
  for (let round = 0; round < ROUNDS; round++) {
    const path = configFile([{ outputs: ["P1A"], lines: { P1A0: { initial: "on" } }, ...card }], { guardian: {} });
    const { cards, dataDir } = loadConfig(path);
    const server = await serve(path);
    const client = await connect(server.url);
    const isSafe = async (): Promise<void> => {
      while (pinsOf(cards[0], { dataDir, sysfs: dirname(path) })[0] !== 0) await new Promise(setImmediate);
    };
    delays.push(await provoke(server, client, isSafe));
    await server.stop("SIGKILL");
  }
  return percentile(delays, 100) / 1000;
}

async function turnsBad(client: Client): Promise<void> {
  while ((await client.status("Card0.P1A0")) === "Good");
}

export async function faultDelays(): Promise<Record<string, number>> {
  const delays: Record<string, number> = {};
  for (const signal of ["SIGTERM", "SIGKILL", "SIGSTOP"] as const) {
    delays[`${signal} to safe`] = await worstDelay({}, ({ child }, _, isSafe) =>
      timed(() => (child.kill(signal), isSafe())),
    );
  }
  delays["watchdog's timeout to safe"] = await worstDelay(
    { watchdog: { timeout: `${WATCHDOG_MS}ms` } },
    async (_, client, isSafe) => {
      return (await timed(() => client.write("Card0.Watchdog.Heartbeat", uint32(1)).then(isSafe))) - WATCHDOG_MS * 1000;
    },
  );
  delays["card removed to Bad"] = await worstDelay({}, (_, client) =>
    timed(() => client.call("Card0.Sim.SetFault", string("removed")).then(() => turnsBad(client))),
  );
  delays["stuck output to Bad"] = await worstDelay({}, async (_, client) => {
    await client.call("Card0.Sim.SetFault", string("stuck"));
    return timed(() => client.write("Card0.P1A0", bool(false)).then(() => turnsBad(client)));
  });
  return delays;
}
