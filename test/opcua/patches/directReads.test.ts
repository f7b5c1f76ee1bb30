/** The direct way of a Read against node-opcua's own, which serves any Read that also asks for a standard node. */
import { dirname } from "node:path";
import { AttributeIds, BrowsePath, ReadRequest, TimestampsToReturn } from "node-opcua";
import { bool, connect, nodeId, string, type Client } from "../../rig/client.ts";
import { command } from "../../rig/commands.ts";
import { cleanUp, configFile, serve, until } from "../../rig/process.ts";
import { send } from "../../rig/requests.ts";
import { Random } from "../../sequences/random.ts";

const { Source, Server, Both, Neither } = TimestampsToReturn;
const plant = (lines = {}) => [{ model: "24H", outputs: ["P1A"], lines }, { model: "24H" }];
let client: Client;
let config: string;

beforeAll(async () => {
  config = configFile(plant());
  const { url } = await serve(config);
  client = await connect(url, { requestedSessionTimeout: 600_000 });
  await client.call("Card1.Sim.SetFault", string("removed"));
  await until(async () => (await client.status("Card1.P1A0")) === "BadNoCommunication");
});
afterAll(cleanUp);

async function read(ids: string[], timestampsToReturn: number, maxAge = 0) {
  const nodesToRead = ids.map((id) => ({ nodeId: nodeId(id), attributeId: AttributeIds.Value }));
  return (await send(client, new ReadRequest({ nodesToRead, timestampsToReturn, maxAge }))).results as any[];
}

test("200 random Reads give what node-opcua gives, also after a write and for a list that comes again", async () => {
  const random = new Random("reads");
  const ports = (await client.walk("Card0.CN1")).concat(await client.walk("Card1.CN1"));
  // A line's on-time runs.
  const ids = ports.map((each) => each.nodeId.value).filter((id) => !/Ms$|Time/.test(id));
  const lines = ["Card0.P1A0", "Card0.P1A1", "Card0.P1A.Value", "Card0.Value", "Card1.P1A0"];
  const lists = Array.from({ length: 40 }, () =>
    Array.from({ length: 1 + random.below(4) }, () => random.pick(random.chance(70) ? lines : [...ids, "Nothing"])),
  );
  const shown = ({ value, statusCode, sourceTimestamp, sourcePicoseconds, serverTimestamp }: any) =>
    JSON.stringify([value, statusCode.name, sourceTimestamp, sourcePicoseconds, serverTimestamp !== null])
      // node-opcua's copy of an Argument has an empty array for a null one, which means the same.
      .replaceAll('"arrayDimensions":[],', "");
  for (let count = 0; count < 200; count++) {
    if (random.chance(30)) await client.write(random.pick(lines.slice(0, 2)), bool(random.chance(50)));
    const [list, timestamps] = [random.pick(lists), random.pick([Source, Server, Both, Neither])];
    const maxAge = random.pick([0, 1000, 2 ** 31]);
    const direct = await read(list, timestamps, maxAge);
    const reference = await read([...list, "i=2259"], timestamps, maxAge);
    expect([list, direct.map(shown)]).toEqual([list, reference.slice(0, -1).map(shown)]);
  }
});

test("a Read with a MaxAge of 0 has the time of the request as the server's", async () => {
  const askedMs = Date.now();
  const [{ sourceTimestamp, serverTimestamp }] = await read(["Card0.P1B0"], Both);
  expect([sourceTimestamp.getTime() < askedMs, serverTimestamp.getTime() >= askedMs]).toEqual([true, true]);
});

test("a Read without timestamps leaves those of a Bad value", async () => {
  const [before] = await read(["Card1.P1A1"], Source);
  await read(["Card1.P1A1", "i=2259"], Neither);
  const [after] = await read(["Card1.P1A1"], Source);
  expect([before.sourceTimestamp, after.sourceTimestamp]).toEqual([expect.any(Date), before.sourceTimestamp]);
});

test("a list that comes again follows each reload, and an alarm that no client has browsed", async () => {
  const seen = [];
  await client.call("Card0.Sim.SetInput", string("P1C0"), bool(true));
  for (const lines of [{ P1C0: { tag: "Door" } }, { P1C1: { tag: "Door" } }, {}, { P1C0: { tag: "Door" } }]) {
    await command(configFile(plant(lines), {}, dirname(config)), ["reload"]);
    const [{ statusCode, value }] = await read(["Tags.Door"], Both);
    seen.push(statusCode.isGood() ? value.value : statusCode.name);
  }
  expect(seen).toEqual([true, false, "BadNodeIdUnknown", true]);

  const isActive = async () => (await read(["Card0.P1C2.Alarm.ActiveState.Id"], Both))[0].value.value;
  await command(configFile(plant({ P1C2: { alarm: { normal: "off" } } }), {}, dirname(config)), ["reload"]);
  expect(await isActive()).toBe(false);
  await client.call("Card0.Sim.SetInput", string("P1C2"), bool(true));
  await until(isActive);
});

test("an item on a count that nobody has read gets its first value once", async () => {
  await client.call("Card0.Sim.SetInput", string("P1C5"), bool(true));
  await until(() => client.read("Card0.P1C5"));
  const [counts] = await client.watch(["Card0.P1C5.RisingCount"], { queueSize: 10 });
  for (const level of [false, true]) {
    await client.call("Card0.Sim.SetInput", string("P1C5"), bool(level));
    await until(async () => (await client.read("Card0.P1C5")) === level);
  }
  await until(() => counts.at(-1)?.value.value === 2);
  expect(counts.map(({ value }) => value.value)).toEqual([1, 2]);
});

describe("diagnostics", () => {
  const numberOf = ({ nodeId }: any) => nodeId.value as number;
  const subscriptions = async () =>
    (await client.session.browse({ nodeId: "i=2290", referenceTypeId: "HasComponent", resultMask: 63 })).references!;

  test("a subscription's diagnostics get their members when a client looks for them", async () => {
    const [first] = [await client.subscribe({ priority: 7 }), await client.subscribe()];
    const [one, two] = (await subscriptions()).slice(-2);
    // The server numbers its nodes as it makes them, and SubscriptionDiagnosticsType has 31 members (OPC 10000-5).
    expect(Math.abs(numberOf(two) - numberOf(one))).toBeLessThan(31);

    const elements = [{ referenceTypeId: "i=47", targetName: "Priority" }];
    const path: any = new BrowsePath({ startingNode: one.nodeId, relativePath: { elements } });
    const [{ targetId }] = (await client.session.translateBrowsePath(path)).targets!;
    expect([one.browseName.name, await client.read(targetId.toString())]).toEqual([String(first.subscriptionId), 7]);
    for (const each of [one, two]) expect(await client.walk(each.nodeId.toString())).toHaveLength(31);

    await first.terminate();
    expect(await client.status(targetId.toString())).toBe("BadNodeIdUnknown");
  });
});
