/** What a change costs on disk, and what a first page costs, at one and at ten million stored changes. */
import { mkdirSync, readFileSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { AggregateFunction, ReadProcessedDetails } from "node-opcua";
import { bool, connect, type Client } from "../test/rig/client.ts";
import { historyRead, raw } from "../test/rig/history.ts";
import { cleanUp, configFile, serve } from "../test/rig/process.ts";
import { store } from "../test/rig/store.ts";
import { percentile, row, timed } from "./report.ts";

const SIZES = [10_000_000, 1_000_000];
const PAGE = 1000;
const ROUNDS = 30;
/** P1A7 changes so often in the whole file, whatever its size. Each other line flips at random, at every second scan. */
const RARE_EDGES = 2000;

async function plant(changes: number) {
  const config = configFile([{ outputs: ["P4C"] }]);
  const path = join(dirname(config), "data/history.db");
  mkdirSync(dirname(path));
  const past = store({ path });
  const firstMs = Date.now() - changes - 60_000;
  const words = new Uint32Array(3);
  const image = new Uint8Array(words.buffer);
  let random = 1;
  for (let change = 0; change < changes; change++) {
    for (let word = 0; word < words.length; word++) {
      random ^= random << 13;
      random ^= random >>> 17;
      words[word] = random ^= random << 5;
    }
    image[0] = (image[0] & 0x7f) | ((Math.floor((change * RARE_EDGES) / changes) & 1) << 7);
    past.add(BigInt(firstMs + change) * 10_000n + BigInt(random & 0xff), image);
    if (change % 4096 === 4095 && past.flush() !== undefined) throw new Error(`cannot fill ${path}`);
  }
  past.close();
  const bytes = statSync(path).size / changes;
  const server = await serve(config);
  const memoryMb = () =>
    Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${server.child.pid}/status`, "utf8"))?.[1]) / 1024;
  const [first, last] = [new Date(firstMs), new Date(firstMs + changes)];
  return { bytes, memoryMb, first, last, changes, url: server.url, client: await connect(server.url) };
}

async function page(client: Client, id: string, from: Date, to: Date): Promise<void> {
  const [{ values, status }] = await historyRead(client, [id], raw(from, to, PAGE, true));
  if (values.length !== PAGE) throw new Error(`${id} answered ${status} with ${values.length} values`);
}

export async function historyFigures(): Promise<void> {
  const plants = [await plant(SIZES[0]), await plant(SIZES[1])];
  console.log(`\n${"history".padEnd(44)}${["10 million", "1 million", "ratio"].map((t) => t.padStart(12)).join("")}`);
  row("stored for a change of a 96H", "bytes", ...plants.map(({ bytes }) => bytes));
  for (const [name, id, isBackward] of [
    ["busy line", "Card0.P1A0", false],
    ["busy line, backward", "Card0.P1A0", true],
    ["rare line", "Card0.P1A7", false],
    ["rare line, backward", "Card0.P1A7", true],
    ["whole card", "Card0.Value", false],
  ] as const) {
    const times = plants.map((): number[] => []);
    for (let round = -3; round < ROUNDS; round++) {
      for (const [index, { client, first, last, changes }] of plants.entries()) {
        // Each round starts at another place, and reaches to the far end.
        const inset = (changes * (round + 3)) / (4 * ROUNDS);
        const [from, to] = isBackward ? [new Date(+last - inset), first] : [new Date(+first + inset), last];
        const us = await timed(() => page(client, id, from, to));
        if (round >= 0) times[index].push(us / 1000);
      }
    }
    row(`first page, ${name}, p50`, "ms", ...times.map((each) => percentile(each, 50)));
  }
  row("memory after those pages", "MB", ...plants.map(({ memoryMb }) => memoryMb()));

  const counts = [];
  for (const { client, url, first, last, memoryMb } of plants) {
    const aggregateType = [`i=${AggregateFunction.NumberOfTransitions}`];
    const aggregateConfiguration = { useServerCapabilitiesDefaults: true };
    const details = new ReadProcessedDetails({
      startTime: first,
      endTime: last,
      aggregateType,
      aggregateConfiguration,
    });
    const reader = await connect(url, { defaultTransactionTimeout: 130_000 });
    let [isDone, peakMb] = [false, 0];
    const counting = timed(async () => {
      const [{ status }] = await historyRead(reader, ["Card0.P1A0"], details);
      if (status !== "Good") throw new Error(`the aggregate answered ${status}`);
    }).finally(() => (isDone = true));
    counting.catch(() => undefined);
    const writes: number[] = [];
    while (!isDone) {
      writes.push(await timed(() => client.write("Card0.P4C0", bool(writes.length % 2 === 0))));
      peakMb = Math.max(peakMb, memoryMb());
      await new Promise((resolve) => setTimeout(resolve, 20));
    }
    counts.push({ seconds: (await counting) / 1e6, peakMb, writeUs: percentile(writes, 50) });
  }
  row("aggregate of a busy line's whole range", "s", ...counts.map(({ seconds }) => seconds));
  row("peak memory meanwhile", "MB", ...counts.map(({ peakMb }) => peakMb));
  row("write meanwhile, p50", "µs", ...counts.map(({ writeUs }) => writeUs));
  await cleanUp();
}
