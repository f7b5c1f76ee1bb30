/** The kernel's own wake-up lateness, from a thread with the scan's period and priority that does nothing else. */
import { spawnSync } from "node:child_process";
import { start } from "../test/rig/process.ts";

const LONGEST_US = 20_000;

/** Gives a function that stops it, and gives the 99th percentile in microseconds. */
export function startCyclictest(): () => Promise<number> {
  if (spawnSync("cyclictest", ["--help"]).error) throw new Error("cyclictest is missing; install Debian's rt-tests");
  const options = ["--quiet", "--default-system", "--mlockall", "--priority=80", "--interval=1000"];
  const run = start([...options, `--histogram=${LONGEST_US}`], ["cyclictest"]);
  return async () => {
    const { stdout, stderr } = await run.stop("SIGINT");
    const counts = [...stdout.matchAll(/^\d+ (\d+)/gm)].map(([, count]) => Number(count));
    counts.push(Number(/Histogram Overflows: (\d+)/.exec(stdout)?.[1]));
    let left = 0.99 * counts.reduce((sum, count) => sum + count);
    if (!(left > 0)) throw new Error(`cyclictest measured nothing; it needs the right to SCHED_FIFO: ${stderr}`);
    return counts.findIndex((count) => (left -= count) <= 0);
  };
}
