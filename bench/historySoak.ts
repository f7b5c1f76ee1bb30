/** The first part of `npm run soak`: all 96 lines change at every 1 ms scan for a minute, and history must hold every edge. */
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { connect, microseconds, strings, uint32 } from "../test/rig/client.ts";
import { allPages } from "../test/rig/history.ts";
import { configFile, serve } from "../test/rig/process.ts";
import { LINES } from "./lines.ts";

const CHANGES = 60_000;

/** Gives what went wrong. */
export async function soakHistory(): Promise<string[]> {
  const server = await serve(configFile());
  const client = await connect(server.url);
  const status = () => readFileSync(`/proc/${server.child.pid}/status`, "utf8");
  const ticks = () => {
    const fields = readFileSync(`/proc/${server.child.pid}/stat`, "utf8").split(") ")[1].split(" ");
    return Number(fields[11]) + Number(fields[12]);
  };
  const [beganMs, beganTicks] = [performance.now(), ticks()];
  await client.call("Card0.Sim.Burst", strings(LINES), uint32(CHANGES));
  // A skipped scan makes the burst longer. If it never ends, the soak's own time limit does.
  while ((await client.read("Card0.P1A0.FallingCount")) < CHANGES / 2) await sleep(1000);
  const load = (ticks() - beganTicks) / ((performance.now() - beganMs) / 1000);
  const peakMb = Number(/VmHWM:\s*(\d+)/.exec(status())?.[1]) / 1024;

  // Every line starts off and flips at each change, so its nth value is known, and its times are the first line's.
  let [found, wrong] = [0, 0];
  let times: number[] | undefined;
  for (const line of LINES) {
    const values = await allPages(client, `Card0.${line}`);
    times ??= values.map(microseconds);
    found += values.length - 1;
    for (const [index, value] of values.entries()) {
      const isInOrder = microseconds(value) === times[index] && (index === 0 || times[index - 1] < times[index]);
      if (!value.statusCode.isGood() || value.value.value !== (index % 2 === 1) || !isInOrder) wrong++;
    }
  }
  const due = CHANGES * LINES.length;
  console.log(`history: ${due} edges due, ${found} read back, ${wrong} wrong`);
  console.log(`history: ${load.toFixed(0)}% of a core and at most ${peakMb.toFixed(0)} MB while they were recorded`);
  const failures = [
    ...(found !== due || wrong > 0 ? ["history does not hold every edge"] : []),
    ...(/ error /.test(server.output.stderr) ? [`the server logged an error: ${server.output.stderr}`] : []),
  ];
  return failures;
}
