/** The configuration that `serve --config` runs: the file, as the command line changes it. */
import { extname } from "node:path";
import { deserialize } from "node:v8";
import { Worker } from "node:worker_threads";
import { Failure, messageOf } from "../common/failure.ts";
import { product } from "../common/product.ts";
import { inSlices } from "../common/scheduler.ts";
import type { Config } from "../config/config.ts";
import { exitAtOnce } from "../engine/exit.ts";
import type { CardSettings } from "../io/settings.ts";
import type { ConfigSource } from "../reload/reloader.ts";

/** What the command line says. */
export interface Overrides {
  configPath: string;
  isSimulation: boolean;
  port: number | undefined;
  webPort: number | undefined;
}

export interface ReadRequest extends Overrides {
  askedPath: string;
  /** The running server's. The thread's code comes from the disk, and may be of a later release. */
  version: string;
}

/** Each card is serialized, so that the main thread can take them one at a time. */
export type ReadResult = { rest: Omit<Config, "cards">; cards: Uint8Array[] } | { mistake: string };

/** The largest workbook that the limits allow takes less. */
const THREAD_HEAP_MB = 1024;
/** Reloads run one at a time, so all but one of these wait for a stalled disk. */
const MAX_THREADS = 4;

export function withPort(config: Config, port: number | undefined): Config {
  return { ...config, server: { ...config.server, port: port ?? config.server.port } };
}

/** Reads the files again for each reload, in a thread that ends afterwards. */
export function configSource(overrides: Overrides): ConfigSource {
  let threads = 0;

  const readInThread = (request: ReadRequest): Promise<ReadResult> => {
    const worker = new Worker(new URL(`./servedConfigThread${extname(import.meta.url)}`, import.meta.url), {
      workerData: request,
      execArgv: [],
      resourceLimits: { maxOldGenerationSizeMb: THREAD_HEAP_MB },
    });
    worker.unref();
    threads++;
    // Node waits for its threads when it exits, and one that waits for a stalled disk cannot be ended.
    const leave = (code: number): void => exitAtOnce(code);
    process.once("exit", leave);
    return new Promise((resolve) => {
      let result: ReadResult = { mistake: `${request.configPath} could not be read` };
      worker.on("message", (message: ReadResult) => (result = message));
      worker.on("error", (error) => (result = { mistake: `${request.configPath}: ${messageOf(error)}` }));
      worker.on("exit", () => {
        threads--;
        process.off("exit", leave);
        resolve(result);
      });
    });
  };

  return {
    configPath: overrides.configPath,
    async read(askedPath) {
      if (threads === MAX_THREADS)
        throw new Failure(
          `${MAX_THREADS} earlier reads of ${overrides.configPath} or its I/O list still hang; check the disk, or restart the server`,
        );
      const result = await readInThread({ ...overrides, askedPath, version: product.version });
      if ("mistake" in result) throw new Failure(result.mistake);
      const cards = await inSlices(result.cards, 1, (some) => some.map((each) => deserialize(each) as CardSettings));
      return { ...result.rest, cards };
    },
  };
}
