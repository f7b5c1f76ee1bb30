import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createConnection } from "node:net";
import { dirname, join } from "node:path";
import { createInterface } from "node:readline";
import { loadConfig } from "../../src/config/config.ts";
import { connect, microseconds, string, strings, uint32, type Client } from "../rig/client.ts";
import { addUser, command } from "../rig/commands.ts";
import { cleanUp, configFile, OPEN, pins, serve, until } from "../rig/process.ts";
import { ask, open, pageOf } from "../rig/web.ts";

afterAll(cleanUp);

describe("on loopback", () => {
  let config: string;
  let server: Awaited<ReturnType<typeof serve>>;
  let page: string;
  let plc: Client;
  let token: string;
  const logIn = async (name: string, password = `${name}'s password`) =>
    ask(`${page}api/login`, { body: { name, password } });
  const output = (line: string, value: boolean, options = {}) =>
    ask(`${page}api/output`, { body: { line, value }, token, ...options });

  beforeAll(async () => {
    const cards = [
      { model: "24H", outputs: ["P1A"], polarity: "active-low", lines: { P1B0: { tag: "Door" } } },
      { model: "24H", outputs: ["P1A"], watchdog: { timeout: "1s" } },
    ];
    config = configFile(cards, { web: { port: 0 }, security: { ...OPEN, anonymous: "observer" } });
    await Promise.all(["operator", "engineer"].map((role) => addUser(config, role, role, `${role}'s password`)));
    server = await serve(config);
    page = await pageOf(server);
    plc = await connect(server.url, {}, { type: 1, userName: "engineer", password: "engineer's password" });
    ({ token } = (await logIn("operator")).json);
  });

  test("roles, the lock and the watchdog apply, and the audit names the user", async () => {
    const refusalOf = async (answer: ReturnType<typeof ask>) => /\((\w+)\)/.exec((await answer).json.error)?.[1];
    expect(await refusalOf(output("Card0.P1A0", true, { token: undefined }))).toBe("BadUserAccessDenied");
    expect(await refusalOf(output("Card0.P1B0", true))).toBe("BadNotWritable");
    expect((await output("Card1.P1A0", true)).json.error).toBe(
      "Card1 waits for a write to Card1.Watchdog.Heartbeat (BadInvalidState)",
    );
    const drive = ask(`${page}api/input`, { body: { line: "Card0.P1B0", value: true }, token });
    expect(await refusalOf(drive)).toBe("BadUserAccessDenied");
    await plc.call("Card0.Lock.InitLock", string("test"));
    expect(await refusalOf(output("Card0.P1A0", true))).toBe("BadLocked");
    await plc.call("Card0.Lock.ExitLock");
    expect(await pins(config)).toEqual({ Card0: [0xff, 0xff, 0xff], Card1: [0, 0, 0] });

    expect((await output("Card0.P1A0", true)).status).toBe(200);
    expect((await pins(config)).Card0[0]).toBe(0xfe);
    expect((await logIn("operator", "a wrong guess")).status).toBe(401);
    await until(() => server.output.stderr.includes("login by password over HTTP on loopback: refused"));
    expect(server.output.stderr).toContain('"operator" at 127.0.0.1: write Card0.P1A0 from false to true: Good');
    expect(server.output.stderr).not.toContain("a wrong guess");
  });

  test.each([
    [421, { headers: { host: "rebound.example" } }],
    [403, { headers: { origin: "http://other.example" } }],
    [403, { headers: { origin: "null" } }],
    [415, { headers: { "content-type": "text/plain" } }],
    [413, { body: "x".repeat(5000) }],
    [400, { body: "{" }],
    [400, { body: { line: "Card0.P1A1", value: "false" } }],
    [404, { body: { line: "Card0.Watchdog.Tripped", value: false } }],
    [401, { token: "made up" }],
  ])("%i answers %j, and no pin moves", async (status, options) => {
    expect((await output("Card0.P1A1", true, options)).status).toBe(status);
    expect(await plc.read("Card0.P1A1")).toBe(false);
  });

  test("a client that sends requests far ahead is cut off, and the page goes on", async () => {
    const socket = createConnection(Number(new URL(page).port), "127.0.0.1").on("error", () => undefined);
    let answers = "";
    socket
      .on("data", (bytes) => (answers += bytes))
      .write("GET /metrics HTTP/1.1\r\nHost: localhost\r\n\r\n".repeat(1000));
    await until(() => socket.closed);
    expect([answers, (await ask(`${page}healthz`)).status]).toEqual(["", 200]);
  });

  test("the stream and the history give each edge at a subscriber's time", async () => {
    const [seen] = await plc.watch(["Tags.Door"]);
    const stream = await open(`${page}api/stream?card=Card0&line=Card0.P1B0`);
    const points: number[][] = [];
    createInterface(stream).on("line", (line) => points.push(...JSON.parse(line).lanes[0]));
    await plc.call("Card0.Sim.Burst", strings(["Door"]), uint32(300));
    await until(() => points.length === 301 && seen.length === 301);
    stream.destroy();
    const edges = seen.slice(1).map((value) => [value, Number(value.value.value)] as const);
    const expected = edges.map(([value, level]) => [
      value.sourceTimestamp!.getTime() * 1000 + Math.floor(value.sourcePicoseconds / 1e6),
      level,
    ]);
    expect(points.slice(1)).toEqual(expected);
    const from = Math.floor(microseconds(seen[1])) - 100;
    const { json } = await ask(`${page}api/history?line=Card0.P1B0&from=${from}&to=${expected.at(-1)![0]}`);
    expect(json.points).toEqual([[from, 0], ...expected]);
  });

  test("/metrics has a sound histogram and the lines, and /healthz tells of a fault without failing", async () => {
    const { text } = await ask(`${page}metrics`);
    const values = (name: string) =>
      [...text.matchAll(new RegExp(`^pcidio_${name}.* (\\S+)$`, "gm"))].map(([, v]) => +v);
    const buckets = values("scan_lateness_seconds_bucket");
    expect(buckets).toEqual(buckets.toSorted((a, b) => a - b));
    expect(values("scan_lateness_seconds_count")).toEqual([buckets[10]]);
    expect(buckets[10]).toBeGreaterThanOrEqual(values("scans_total")[0]);
    expect(values('line_rising_total{card="Card0",line="P1B0",tag="Door"')).toEqual([
      await plc.read("Card0.P1B0.RisingCount"),
    ]);

    await plc.call("Card1.Sim.SetFault", string("removed"));
    await until(async () => (await ask(`${page}metrics`)).text.includes('pcidio_card_fault{card="Card1"} 1'));
    expect((await ask(`${page}metrics`)).text).not.toContain('pcidio_line_on{card="Card1"');
    expect(await ask(`${page}healthz`)).toMatchObject({ status: 200, json: { status: "degraded" } });
  });

  test("only an engineer sees the names, roles and addresses of the clients, on any route", async () => {
    const firstLine = async (options: object) => {
      const stream = await open(`${page}api/stream?card=Card0`, options);
      const [line] = await once(createInterface(stream), "line");
      stream.destroy();
      return line;
    };
    for (const options of [{}, { token }]) {
      const answers = await Promise.all(["api/plant", "metrics", "healthz"].map((path) => ask(page + path, options)));
      const all = [await firstLine(options), ...answers.map(({ text }) => text)].join();
      expect(all).not.toMatch(/engineer|127\.0\.0\.1/);
    }
    const { snapshot } = JSON.parse(await firstLine({ token: (await logIn("engineer")).json.token }));
    expect(snapshot.clients).toEqual([[expect.any(String), "engineer, engineer", "127.0.0.1", "None"]]);
  });

  test("a removed user's login and stream end, and so does a login at its logout", async () => {
    const stream = await open(`${page}api/stream?card=Card0`, { token });
    stream.on("error", () => undefined).resume();
    await command(config, ["user", "remove", "operator"]);
    await until(() => stream.closed);
    expect((await output("Card0.P1A1", true)).status).toBe(401);
    const audited = '"operator" at 127.0.0.1: write Card0.P1A1 from false to true: refused, BadSessionIdInvalid';
    await until(() => server.output.stderr.includes(audited));

    const other = { token: (await logIn("engineer")).json.token };
    await ask(`${page}api/logout`, { ...other, body: {} });
    expect((await output("Card0.P1A1", true, other)).status).toBe(401);
  });
});

test("with TLS, and where OPC UA wants a trusted certificate, an anonymous browser sees nothing", async () => {
  const config = configFile([{ model: "24H" }], { web: { port: 0, tls: true }, security: { anonymous: "operator" } });
  await addUser(config, "scraper", "observer", "with: a colon");
  const page = await pageOf(await serve(config));
  const ca = readFileSync(join(dirname(config), "certs/own/certs/certificate.pem"));
  const statusOf = async (path: string, options = {}) => (await ask(`${page}${path}`, { ca, ...options })).status;
  const closed = ["api/plant", "api/stream?card=Card0", "api/history", "metrics"];
  expect(await Promise.all(closed.map((path) => statusOf(path)))).toEqual([401, 401, 401, 401]);
  expect(await statusOf("api/output", { body: { line: "Card0.P1A0", value: true } })).toBe(401);
  expect([await statusOf(""), await statusOf("healthz"), await statusOf("%2e%2e/package.json")]).toEqual([
    200, 200, 404,
  ]);
  expect(await statusOf("metrics", { auth: "scraper:with: a colon" })).toBe(200);
  expect(await statusOf("metrics", { auth: "scraper:wrong" })).toBe(401);
});

test.each([
  [{ host: "0.0.0.0" }, "beyond loopback the page needs TLS"],
  [{ certificate: "page.pem" }, "give both"],
])("web: %j is refused", (web, message) => {
  expect(() => loadConfig(configFile([{}], { web }))).toThrow(message);
});
