import { once } from "node:events";
import { resolve } from "node:path";
import { startApplication } from "../application.ts";
import { refuseChangedReading } from "../config/changedReading.ts";
import { loadConfig, type Config } from "../config/config.ts";
import { native } from "../engine/library.ts";
import { LogQueue } from "../engine/logQueue.ts";
import { Failure, Mistake } from "../common/failure.ts";
import { createLog, type Log, type LogSettings } from "../common/log.ts";
import { LogWatch } from "../common/logWatch.ts";
import { animate, demonstrationConfig } from "./demonstration.ts";
import { giveUpOomExemption } from "./outOfMemory.ts";
import { configSource, withPort } from "./servedConfig.ts";
import { announceSimulation, beginSimulation, explainedForSimulation } from "./simulation.ts";
import { reportToSystemd } from "./systemd.ts";

export interface ServeArguments {
  config: string | undefined;
  simulate: string | undefined;
  port: number | undefined;
  webPort: number | undefined;
  certsDir: string | undefined;
  sysfs: string;
  logLevel: LogSettings["level"];
  logFormat: LogSettings["format"];
}

const [stdout, stderr] = [new LogQueue(1), new LogQueue(2)];

/** How long the last lines may wait for their reader. */
const LAST_LINES_MS = 2000;

/** Whoever waits for the URL usually reads the log next. The wait is far below the guardian's least timeout. */
const LOG_BEFORE_URL_MS = 50;

/** A bare --simulate gives an empty model. It comes with --config, and a model comes without. */
function configFor({ config, simulate, certsDir, port, webPort }: ServeArguments): Config {
  if (config === undefined && !simulate)
    throw new Mistake("serve needs --config FILE, or --simulate 96H for a demonstration");
  if (config === undefined) return withPort(demonstrationConfig(simulate ?? "", certsDir, webPort), port);
  const loaded = loadConfig(config);
  return withPort(simulate === undefined ? loaded : beginSimulation(loaded, config, webPort), port);
}

async function run(config: Config, args: ServeArguments, log: Log): Promise<void> {
  const { simulate, sysfs, logFormat, port, webPort } = args;
  const stopping = new AbortController();
  const stopped = once(stopping.signal, "abort");
  // SIGHUP is a closed terminal, which must not leave outputs on. A second signal does not cut the stop short.
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) process.on(signal, () => stopping.abort(signal));

  const configPath = args.config === undefined ? undefined : resolve(args.config);
  const isSimulation = simulate !== undefined;
  const source = configPath === undefined ? undefined : configSource({ configPath, isSimulation, port, webPort });
  refuseChangedReading(config, configPath);
  for (const warning of config.warnings) log.warn(warning);
  const logWatch = new LogWatch(stderr, log);
  const application = await startApplication(
    config,
    { sysfs, logFormat, trustEveryClient: isSimulation, isSimulation, source, logWatch, signal: stopping.signal },
    log,
  ).catch((error: unknown) => {
    throw isSimulation && configPath !== undefined ? explainedForSimulation(error) : error;
  });
  if (application === undefined) return;
  // A new thread starts as an equal of this one.
  native.batchOtherThreads();
  process.on("worker", () => native.batchOtherThreads());
  if (configPath === undefined) await animate(application.io);
  else if (isSimulation) await announceSimulation(configPath, application.url, log);
  stderr.flush(LOG_BEFORE_URL_MS);
  stdout.write(`${application.url}\n`);
  reportToSystemd(application, stopping.signal, log);

  await stopped;
  log.info(`stopping on ${String(stopping.signal.reason)}`);
  await application.stop();
  logWatch.look();
  log.info("stopped, with the outputs safe");
}

export async function serve(args: ServeArguments): Promise<number> {
  const config = configFor(args);
  giveUpOomExemption();
  const log = await createLog({ level: args.logLevel, format: args.logFormat }, stderr.write);
  // Node would print its own warnings itself, and wait for the reader.
  process.removeAllListeners("warning").on("warning", ({ name, message }) => log.warn(`${name}: ${message}`));
  process.once("exit", () => [stdout, stderr].forEach((queue) => queue.flush(LAST_LINES_MS)));
  const report = (error: unknown): number => {
    log.error(
      error instanceof Failure
        ? error.message
        : `internal error: ${String((error as Error | undefined)?.stack ?? error)}`,
    );
    return 1;
  };
  process.on("uncaughtException", (error) => process.exit(report(error)));
  return run(config, args, log).then(() => 0, report);
}
