/** `serve --config FILE --simulate`, with a real plant's files, card, broker and client within its reach. */
import { once } from "node:events";
import { readdirSync, readFileSync, readlinkSync, writeFileSync } from "node:fs";
import { createServer, type AddressInfo } from "node:net";
import { join } from "node:path";
import { announcedFor } from "../../src/io/servedCards.ts";
import { removeSimulatedCards } from "../../src/io/livePaths.ts";
import { bool, connect } from "../rig/client.ts";
import { addUser } from "../rig/commands.ts";
import { byPassword, ENCRYPTED } from "../rig/pki.ts";
import { atCleanup, cleanUp, configFile, ready, run, serve, start, temporaryFolder } from "../rig/process.ts";
import { reloaded } from "../rig/reload.ts";
import { ADDRESS, sysfsWith } from "../rig/sysfs.ts";

afterEach(cleanUp);

const card = (lines: object) => ({ model: "24H", device: ADDRESS, polarity: "active-high", outputs: ["P1A"], lines });
const PUMP = { P1A0: { tag: "Pump", initial: "on", safe: "on" } };

function simulate(config: string, ...args: string[]) {
  const state = temporaryFolder();
  atCleanup(() => {
    for (const path of readdirSync(state, { recursive: true, encoding: "utf8" }))
      if (path.endsWith("/data")) removeSimulatedCards(join(state, path));
  });
  const env = { ...process.env, XDG_STATE_HOME: state };
  return start(["serve", "--config", config, "--simulate", ...args], undefined, { env });
}

function contentsOf(folder: string) {
  const entries = readdirSync(folder, { recursive: true, withFileTypes: true });
  return Object.fromEntries(
    entries.map((entry) => {
      const path = join(entry.parentPath, entry.name);
      return [path, entry.isFile() ? readFileSync(path, "hex") : ""];
    }),
  );
}

/** The addresses on which a process listens, as /proc writes them. */
function listeningAddresses(pid: number) {
  const open = readdirSync(`/proc/${pid}/fd`).flatMap((fd) => {
    try {
      return readlinkSync(`/proc/${pid}/fd/${fd}`);
    } catch {
      return [];
    }
  });
  const LISTEN = "0A";
  return readdirSync("/proc/net")
    .filter((table) => /^tcp6?$/.test(table))
    .flatMap((table) => readFileSync(`/proc/net/${table}`, "utf8").split("\n"))
    .map((row) => row.trim().split(/\s+/))
    .filter((row) => row[3] === LISTEN && open.includes(`socket:[${row[9]}]`))
    .map((row) => row[1].split(":")[0]);
}

test("it has the plant's tags and users, stays on loopback, and touches no file, card or peer of the plant", async () => {
  let connections = 0;
  const peer = createServer((socket) => (connections++, socket.destroy()));
  await once(peer.listen(0, "127.0.0.1"), "listening");
  atCleanup(() => peer.close());
  const address = `127.0.0.1:${(peer.address() as AddressInfo).port}`;
  const [folder, sysfs] = [temporaryFolder(), sysfsWith("144a:7224")];
  const write = (lines: object, prefix: string) => {
    const rest = {
      server: { host: "127.0.0.2", port: 0, reverseConnect: `opc.tcp://${address}` },
      security: {},
      web: { host: "127.0.0.2", port: 0, tls: true },
      mqtt: { url: `mqtt://${address}`, prefix },
    };
    return configFile([card(lines)], rest, folder);
  };
  const config = write(PUMP, "before");
  await addUser(config, "operator1", "operator", "a long password");
  const [text, before] = [readFileSync(config), [folder, sysfs.root].map(contentsOf)];

  const server = await ready(simulate(config, ...sysfs.args));
  expect(listeningAddresses(server.child.pid!)).toEqual(["0100007F", "0100007F"]);
  await expect(connect(server.url, ENCRYPTED, byPassword("operator1", "a wrong password"))).rejects.toThrow(/Denied/);
  const client = await connect(server.url, ENCRYPTED, byPassword("operator1", "a long password"));
  expect(await client.read("Tags.Pump")).toBe(true);
  expect([await client.write("Tags.Pump", bool(false)), await client.read("Card0.P1A0")]).toEqual(["Good", false]);
  expect(await reloaded(write({ ...PUMP, P1A1: { safe: "on" } }, "after"))).toEqual(["Card0.P1A1.safe: off -> on"]);
  await client.client.disconnect();
  const { stderr } = await server.stop("SIGKILL");

  expect(stderr).toContain("this is a simulation");
  expect(stderr).toContain("Card0.P1A0 (Pump) is on at a start and at a stop");
  writeFileSync(config, text);
  expect([folder, sysfs.root].map(contentsOf)).toEqual(before);
  expect([connections, announcedFor(config)]).toEqual([0, []]);
});

test("beside the real server, each has its own outputs and its own reloads", async () => {
  const [folder, sysfs] = [temporaryFolder(), sysfsWith("144a:7224")];
  const config = configFile([card(PUMP)], {}, folder);
  const real = await serve(config, ...sysfs.args);
  const announced = announcedFor(config);
  expect(await simulate(config, "--port", new URL(real.url).port).ended).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("perhaps by the real server; give the simulation its own ports"),
  });
  const simulation = await ready(simulate(config, ...sysfs.args));
  const client = await connect(simulation.url);
  expect([await client.write("Card0.P1A7", bool(true)), sysfs.registers()[0]]).toEqual(["Good", 0b1]);

  configFile([card({ P1A0: { tag: "Pump" }, P1A1: { safe: "on" } })], {}, folder);
  expect(await run("reload", "--config", config, "--simulate")).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("Applied 3 changes to the running simulation."),
    stderr: "warning: Card0.P1A1 is on at a stop\n",
  });
  expect((await run("reload", "--config", config, "--dry-run")).stdout).toContain("3 changes to the running server.");
  await client.client.disconnect();
  expect((await simulation.stop()).code).toBe(0);
  expect([sysfs.registers()[0], announcedFor(config)]).toEqual([0b1, announced]);
  expect(await run("reload", "--config", config, "--simulate")).toMatchObject({ code: 1 });
  expect((await real.stop()).code).toBe(0);
  expect(sysfs.registers()[0]).toBe(0b1);
});
