// The server without OPC UA, which is nine tenths of the cost of a start. It follows src/application.ts, and takes the
// requests of clients.ts as lines of JSON.
import { createInterface } from "node:readline";
import { parseArgs } from "node:util";
import { loadConfig } from "../../dist/config/config.js";
import { Failure } from "../../dist/common/failure.js";
import { Io } from "../../dist/io/io.js";

process.on("uncaughtException", (error) => {
  console.error(error instanceof Failure ? error.message : `internal error: ${error.stack}`);
  process.exit(1);
});

const { values } = parseArgs({ options: { config: { type: "string" }, sysfs: { type: "string" } } });
const config = loadConfig(values.config);
const io = new Io(config.scan, config.cards, {
  dataDir: config.dataDir,
  sysfs: values.sysfs,
  configPath: values.config,
});
process.prependOnceListener("exit", () => {
  io.stop("crash");
  io.close("crash");
});
io.on("trouble", (trouble) => console.error(trouble));
await io.prepare();
io.start({ timeoutNs: config.guardianTimeoutNs, logFormat: "text" });

process.on("SIGTERM", async () => {
  const notSafe = io.stop("clean");
  for (const trouble of notSafe) console.error(trouble);
  await io.disk.drained();
  io.close("clean");
  process.exit(notSafe.length > 0 ? 1 : 0);
});

const named = (spans, name) => spans.find((span) => span.name === name);

const OPERATIONS = {
  write: (card, { connector, mask, value }) => card.writeMasked(card.layout.connectors[connector], mask, value),
  pulse: (card, { line, ms }) => card.pulse(named(card.layout.lines, line), ms),
  train: (card, { line, ms }) => card.pulseTrain(line, ms, ms, 0),
  heartbeat: (card) => card.heartbeat(1),
  resetTrip: (card) => card.resetTrip(),
  configure: (card, { group, output }) => card.configurePort(named(card.layout.ports, group), output),
  reset: (card) => card.reset(),
};

async function reload() {
  try {
    const next = loadConfig(values.config);
    if (next.dataDir !== config.dataDir) throw new Failure("dataDir needs a restart");
    await io.reconfigure(next.cards);
    return true;
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    console.error(error.message);
    return false;
  }
}

console.log("ready");
for await (const line of createInterface({ input: process.stdin })) {
  const { name, request } = JSON.parse(line);
  const card = named(io.cards, name);
  if (request.kind === "isTripped") console.log(String(card.trip.kind !== "none"));
  else if (request.kind === "reload") console.log(String(await reload()));
  else console.log(String((await io.execute([OPERATIONS[request.kind](card, request)]))[0].status === "done"));
}
