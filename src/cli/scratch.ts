import { randomBytes } from "node:crypto";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { product } from "../common/product.ts";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

export const SCRATCH_PREFIX = `.${product.name}-`;

/** Lends a new name in a folder. What stands under it is removed afterwards, also after Ctrl+C, since it may be large. */
export async function withScratchPath<Result>(
  folder: string,
  action: (path: string) => Promise<Result>,
): Promise<Result> {
  const path = join(folder, `${SCRATCH_PREFIX}${randomBytes(6).toString("hex")}`);
  const remove = (): void => {
    rmSync(path, { recursive: true, force: true });
    for (const signal of SIGNALS) process.off(signal, interrupt);
  };
  const interrupt = (signal: NodeJS.Signals): void => {
    remove();
    // With no listener left, the signal ends the process as it would have.
    if (process.listenerCount(signal) === 0) process.kill(process.pid, signal);
  };
  for (const signal of SIGNALS) process.on(signal, interrupt);
  try {
    return await action(path);
  } finally {
    remove();
  }
}
