/** Reads and checks a server's files for a reload. A workbook takes hundreds of milliseconds, and a disk may stall. */
import { statSync } from "node:fs";
import { getPriority, setPriority } from "node:os";
import { serialize } from "node:v8";
import { parentPort, workerData } from "node:worker_threads";
import { Failure } from "../common/failure.ts";
import { product } from "../common/product.ts";
import { canonical } from "../io/livePaths.ts";
import { withPort, type ReadRequest, type ReadResult } from "./servedConfig.ts";

// On Linux this is the thread's own, so that it gives way to the heartbeats where cores are few.
setPriority(Math.min(19, getPriority() + 5));

async function read({ configPath, askedPath, version, isSimulation, port, webPort }: ReadRequest): Promise<ReadResult> {
  if (version !== product.version)
    throw new Failure(`the server is release ${version}, and ${product.version} is installed now; restart the server`);
  if (canonical(askedPath) !== canonical(configPath))
    throw new Failure(`the server reads ${configPath}, which is no longer the same file as ${askedPath}; name that`);
  if (statSync(configPath, { throwIfNoEntry: false })?.isFIFO() === true)
    throw new Failure(`${configPath} is a pipe, which can be read only once; restart the server`);
  const { loadConfig } = await import("../config/config.ts");
  let config = loadConfig(configPath);
  if (isSimulation) config = (await import("./simulation.ts")).simulatedConfig(config, configPath, webPort);
  const { cards, ...rest } = withPort(config, port);
  return { rest, cards: cards.map((card) => serialize(card)) };
}

const result = await read(workerData as ReadRequest).catch((error: unknown): ReadResult => {
  if (!(error instanceof Failure)) throw error;
  return { mistake: error.message };
});
parentPort?.postMessage(result);
