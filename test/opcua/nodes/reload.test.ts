/** What a connected client sees of a reload. */
import { dirname } from "node:path";
import { AttributeIds, DataType, NodeClass, type DataValue } from "node-opcua";
import { bool, connect, double, nodeId, string, strings, uint32, type Client } from "../../rig/client.ts";
import { command } from "../../rig/commands.ts";
import { storedEvents } from "../../rig/history.ts";
import { cleanUp, COMMAND, configFile, ready, serve, start, until } from "../../rig/process.ts";

const STEADY = { P1B0: { tag: "Steady" } };

let client: Client;
let config: string;
let server: Awaited<ReturnType<typeof ready>>;

beforeAll(async () => {
  config = configFile([{ model: "24H", lines: STEADY }]);
  const flags = ["--expose-gc", "--import", "./test/rig/removedNodes.js"];
  server = await ready(start(["serve", "--config", config], [process.execPath, ...flags, COMMAND]));
  client = await connect(server.url);
  await client.call("Card0.Sim.SetInput", string("P1C0"), bool(true));
});
afterAll(cleanUp);

async function reload(lines: object, card = {}, rest = {}) {
  await command(configFile([{ model: "24H", lines: { ...STEADY, ...lines }, ...card }], rest, dirname(config)), [
    "reload",
  ]);
}

const shown = (values: DataValue[]) =>
  values.map(({ statusCode, value }) => (statusCode.isGood() ? value.value : statusCode.name));
const GONE = "BadNodeIdUnknown";

test("items on a removed tag turn Bad, and work again when it comes back", async () => {
  await reload({ P1C0: { tag: "Door" } });
  expect(await client.read("Tags.Door.RisingCount")).toBe(1);
  const seen = await client.watch(["Tags.Door", "Tags.Door.Line", "Tags.Door.RisingCount"]);
  const hasSeen = (count: number) => until(() => seen.every(({ length }) => length >= count));
  await reload({ P1C1: { tag: "Door" } });
  await hasSeen(2);
  await reload({ P1C1: { tag: "Gate" } });
  await hasSeen(3);
  expect([await client.status("Tags.Door"), await client.write("Tags.Door.RisingCount", uint32(0))]).toEqual([
    GONE,
    GONE,
  ]);
  await reload({ P1C2: { tag: "Door", folder: "Hall" } });
  await hasSeen(4);
  await client.call("Card0.Sim.SetInput", string("P1C2"), bool(true));
  await until(() => seen[0].length >= 5 && seen[2].length >= 5);
  expect(seen.map(shown)).toEqual([
    [true, false, GONE, false, true],
    ["Card0.P1C0", "Card0.P1C1", GONE, "Card0.P1C2"],
    [1, 0, GONE, 0, 1],
  ]);
});

test("a tag that changes its folder loses no edge, and the event names the folders", async () => {
  await reload({ P1B0: { tag: "Steady", folder: "Old" } });
  const [values] = await client.watch(["Tags.Steady"], { queueSize: 5000 });
  const events = await client.events("i=2253", ["EventType", "Changes"]);
  const version = await client.read("Tags//NodeVersion");
  await client.call("Card0.Sim.Pulse", string("P1B0"), uint32(1e6), uint32(10_000), uint32(10_000));
  await reload({ P1B0: { tag: "Steady", folder: "New", description: "Moved" }, P1B1: { tag: "Added" } });
  await client.call("Card0.Sim.SetInput", string("P1B0"), bool(false));
  await client.call("Card0.Sim.Burst", strings(["P1B1"]), uint32(1));
  await until(() => client.read("Tags.Added"));
  const edges = (await client.read("Card0.P1B0.RisingCount")) + (await client.read("Card0.P1B0.FallingCount"));
  await until(() => values.length > edges);
  expect(shown(values)).toEqual(Array.from({ length: edges + 1 }, (_, at) => at % 2 === 1));

  // GeneralModelChangeEventType. The verbs are NodeAdded 1, NodeDeleted 2, ReferenceAdded 4 and ReferenceDeleted 8.
  const { Changes } = await until(() => events.find(({ EventType }) => EventType.value === 2133));
  expect(Object.fromEntries(Changes.map(({ affected, verb }: any) => [affected.value, verb]))).toEqual({
    Tags: 4 | 8,
    "Tags/New": 1 | 4,
    "Tags/Old": 2 | 8,
    "Tags.Added": 1,
  });
  expect(await client.read("Tags//NodeVersion")).not.toBe(version);
  expect((await client.read("Tags.Steady", AttributeIds.Description)).text).toBe("Moved");
});

test("a new description or line of a tag gives an event with no list, and an unchanged file gives none", async () => {
  await reload({ P1C0: { tag: "Door" } });
  const events = await client.events("i=2253", ["EventType"]);
  for (const lines of [
    { P1C0: { tag: "Door" } },
    { P1C1: { tag: "Door" } },
    { P1C1: { tag: "Door", description: "West" } },
    {},
  ])
    await reload(lines);
  // BaseModelChangeEventType and GeneralModelChangeEventType.
  const types = () => events.map(({ EventType }) => EventType.value).filter((id) => id === 2132 || id === 2133);
  await until(() => types().includes(2133));
  expect(types()).toEqual([2132, 2132, 2133]);
});

test("a removed alarm's last event is whole, and ends it for its clients", async () => {
  const fields = ["SourceName", "Severity", "LastSeverity", "Retain", "ConditionId"];
  const events = await client.events("Card0", fields);
  await reload({ P1C0: { alarm: { severity: 300 } } });
  const [severities] = await client.watch(["Card0.P1C0.Alarm.Severity"]);
  await reload({ P1C0: { alarm: { severity: 700 } } });
  await reload({});
  await until(() => events.length >= 3 && shown(severities).includes(GONE));
  expect(events.map((event) => fields.map((field) => event[field]?.value ?? event[field]))).toEqual([
    ["Card0.P1C0", 300, 0, true, "Card0.P1C0.Alarm"],
    ["Card0.P1C0", 700, 300, true, "Card0.P1C0.Alarm"],
    ["Card0.P1C0", null, null, false, "Card0.P1C0.Alarm"],
  ]);
  expect(shown(severities).slice(0, 2)).toEqual([300, 700]);
});

test("the watchdog's variables and the history come and go", async () => {
  const state = async () => [
    shown([await client.dataValue("Card0.Watchdog.Timeout")])[0],
    await client.read("Tags.Steady", AttributeIds.Historizing),
    // AccessHistoryDataCapability
    await client.read("i=11193"),
    (await client.session.readHistoryValue("ns=2;s=Tags.Steady", new Date(1), new Date())).statusCode.name,
  ];
  await reload({}, { watchdog: { timeout: "1min" } }, { history: false });
  expect(await state()).toEqual([60_000, false, false, "BadHistoryOperationUnsupported"]);
  await reload({});
  expect(await state()).toEqual([GONE, true, true, "Good"]);
});

test("alarms that are active, acknowledged or shelved stay so, and an EventId from before still acknowledges", async () => {
  const lines = ["P1C3", "P1C4", "P1C5", "P1C6"];
  const [active, acknowledged, shelved, removed] = lines.map((line) => `Card0.${line}.Alarm`);
  const alarms = (severity: number, name: string) =>
    Object.fromEntries(lines.map((line) => [line, { tag: name + line, alarm: { normal: "on", severity } }]));
  const acknowledge = (id: string, value: Buffer) =>
    client.callStatus(
      `${id}.Acknowledge`,
      { dataType: DataType.ByteString, value },
      { dataType: DataType.LocalizedText, value: { text: "seen" } },
    );
  await reload(alarms(300, "Old"));
  await until(() => client.read(`${removed}.ActiveState.Id`));
  const eventId = await client.read(`${active}.EventId`);
  expect(await acknowledge(acknowledged, await client.read(`${acknowledged}.EventId`))).toBe("Good");
  await client.call(`${shelved}.ShelvingState.TimedShelve`, double(3_600_000));
  const leftMs = await client.read(`${shelved}.ShelvingState.UnshelveTime`);

  await reload({ ...alarms(700, "New"), P1C6: {} });
  const late = await connect(server.url);
  const fields = ["ConditionId", "ActiveState.Id", "AckedState.Id", "SuppressedOrShelved", "Severity", "Message"];
  const events = await late.events("Card0", [...fields, "EventType"]);
  const [subscriptionId] = (late.session as any).getPublishEngine().getSubscriptionIds();
  // ConditionRefresh, which ends with a RefreshEndEventType.
  await late.session.call({ objectId: "i=2782", methodId: "i=3875", inputArguments: [uint32(subscriptionId)] });
  await until(() => events.some(({ EventType }) => EventType.value === 2788));
  const listed = events.filter(({ ConditionId }) => ConditionId?.value?.endsWith?.(".Alarm"));
  expect(listed.map((event) => fields.map((name) => event[name].value ?? event[name].text ?? event[name]))).toEqual([
    [active, true, false, false, 700, "NewP1C3 is off"],
    [acknowledged, true, true, false, 700, "NewP1C4 is off"],
    [shelved, true, false, true, 700, "NewP1C5 is off"],
  ]);
  expect(await client.read(`${shelved}.ShelvingState.UnshelveTime`)).toBeLessThan(leftMs);
  expect([await acknowledge(active, eventId), await acknowledge(removed, eventId)]).toEqual(["Good", GONE]);

  const stored = await storedEvents(client, "Card0", ["SourceName", "Retain"]);
  expect(stored.filter(({ SourceName }) => SourceName === "Card0.P1C6").map(({ Retain }) => Retain)).toEqual([
    true,
    false,
  ]);
});

test("removed nodes leave the memory, also those that clients have browsed, monitored and written", async () => {
  const census = async () => {
    server.output.stderr = "";
    server.child.kill("SIGUSR2");
    const [, removed, kept] = await until(() => /^removed (\d+) kept (\d+)\n/m.exec(server.output.stderr));
    return { removed: Number(removed), kept: Number(kept) };
  };
  const visit = async (name: string) => {
    const line = { tag: name, folder: `${name}/${name}`, alarm: { normal: "on" } };
    await reload({ P1B7: line }, { watchdog: { timeout: "1min" } });
    const visitor = await connect(server.url);
    await visitor.walk("i=85");
    await visitor.events("Card0", ["Message", "ConditionId"]);
    await visitor.watch([`Tags.${name}`, `Tags.${name}.OnTime`, "Card0.P1B7.Alarm.Retain", "Card0.Watchdog.Armed"]);
    await visitor.write(`Tags.${name}`, bool(true));
    await reload({});
    await visitor.session.close();
  };
  await reload({});
  // The items of the earlier tests still hold their nodes.
  const before = await census();
  await visit("First");
  await visit("Second");
  await until(async () => (await census()).kept <= before.kept, 10_000).catch(() => undefined);
  const after = await census();
  expect(after.removed - before.removed).toBeGreaterThan(100);
  expect(after.kept).toBeLessThanOrEqual(before.kept);
});

/** HistoryServerCapabilities and DefaultHAConfiguration. Their values follow the history's settings. */
const HISTORY_NODES = ["i=11192", "i=32637"];
const SERVER_PROFILE_ARRAY = "i=2269";

async function pictureOf(by: Client) {
  // The diagnostics of sessions have numbers and GUIDs in namespace 1.
  const isLasting = (id: string) => !/^ns=1;(?!s=)/.test(id);
  const nodes = (await by.walk("i=85")).map((each) => `${each.nodeId} ${each.browseName}`).filter(isLasting);
  const below = (await Promise.all(HISTORY_NODES.map((id) => by.walk(id)))).flat();
  const variables = below.filter(({ nodeClass }) => nodeClass === NodeClass.Variable).map((each) => each.nodeId);
  const ids = [...variables.map(String), SERVER_PROFILE_ARRAY].sort();
  const values = await by.session.read(ids.map((id) => ({ nodeId: nodeId(id), attributeId: AttributeIds.Value })));
  return {
    nodes: nodes.sort(),
    values: values.map(({ statusCode, value }, at) => `${ids[at]} ${statusCode.name} ${String(value.value)}`),
    notifier: await by.read("i=2253", AttributeIds.EventNotifier),
  };
}

test.each([
  ["off", false],
  ["on", { retain: "3d" }],
])("after all these reloads, with the history %s, a client finds what it finds after a start", async (_, history) => {
  const lines = { ...STEADY, P1C0: { tag: "Last", folder: "a/b", alarm: {} } };
  const [fresh] = await Promise.all([
    serve(configFile([{ model: "24H", lines }], { history })),
    reload(lines, {}, { history }),
  ]);
  expect(await pictureOf(client)).toEqual(await pictureOf(await connect(fresh.url)));
});
