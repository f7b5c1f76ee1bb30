/** What a connected client sees of a reload. */
import { dirname } from "node:path";
import { AttributeIds, type DataValue } from "node-opcua";
import { bool, connect, string, strings, uint32, type Client } from "../../rig/client.ts";
import { command } from "../../rig/commands.ts";
import { cleanUp, configFile, serve, until } from "../../rig/process.ts";

const STEADY = { P1B0: { tag: "Steady" } };

let client: Client;
let config: string;

beforeAll(async () => {
  config = configFile([{ model: "24H", lines: STEADY }]);
  client = await connect((await serve(config)).url);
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
