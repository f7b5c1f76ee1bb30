/** Floods of alarms, with the address space and the history in this process and the scan on the virtual clock. */
import { join } from "node:path";
import { AddressSpace, generateAddressSpace, SessionContext } from "node-opcua";
import { Locks } from "../../src/control/locks.ts";
import { Backlog } from "../../src/history/backlog.ts";
import { History } from "../../src/history/history.ts";
import { eventFeed } from "../../src/mqtt/feeds.ts";
import { NODESETS } from "../../src/opcua/namespaces.ts";
import { populate } from "../../src/opcua/nodes/addressSpace.ts";
import { realNodeOf } from "../../src/opcua/patches/nodesOnDemand.ts";
import { Bindings } from "../../src/opcua/services/bindings.ts";
import { plainFields } from "../../src/opcua/services/history/fields.ts";
import { AuditTrail } from "../../src/control/auditTrail.ts";
import { recordEvents } from "../../src/opcua/services/history/recording.ts";
import { atCleanup, cleanUp, configFile, until } from "../rig/process.ts";
import { virtualIo } from "../rig/virtual.ts";

const LINES = [..."ABC"].flatMap((port) => [..."01234567"].map((bit) => `P1${port}${bit}`));
const MARK = "EventsLostEventType";

async function plant() {
  const addressSpace = AddressSpace.create();
  atCleanup(() => addressSpace.dispose());
  addressSpace.registerNamespace("urn:test");
  await generateAddressSpace(addressSpace, NODESETS);
  const lines = Object.fromEntries(LINES.map((line) => [line, { alarm: { chatter: "off" } }]));
  const { io, card, alarms, dataDir } = virtualIo(configFile([{ model: "24H", lines }]));
  const bindings = new Bindings();
  populate(addressSpace, bindings, { io, alarms, locks: new Locks(io.cards) });
  const { server } = addressSpace.rootFolder.objects;
  const find = (id: string): any => addressSpace.findNode(`ns=2;s=${id}`);
  let histories = 0;

  /** A history of its own for one test. */
  const record = (backlog?: Backlog) => {
    server.removeAllListeners("event");
    const path = join(dataDir, `history-${++histories}.db`);
    const history = new History({ path, retainMs: 1e13, maxBytes: 2e9, interrupts: false }, io, backlog);
    atCleanup(() => history.close());
    recordEvents(addressSpace, history, new AuditTrail());
    const troubles: string[] = [];
    history.on("trouble", (trouble) => trouble && troubles.push(trouble));
    const stored = async () =>
      (await history.reader())("eventsAfter", "alarm", { sequence: 0, time: 0n }, 1e6).then(({ items }) => items);
    return { history, troubles, stored };
  };
  /** Changes all lines at each of so many scans, with no pause for the event loop. */
  const flood = (scans: number) => {
    for (let left = scans; left > 0; left -= 100) {
      void io.execute([card.simBurst(LINES, Math.min(100, left))]);
      io.advance(101e6);
    }
  };
  return { addressSpace, alarms, bindings, server, find, record, flood };
}

let rig: Awaited<ReturnType<typeof plant>>;
beforeAll(async () => (rig = await plant()));
afterAll(cleanUp);

const countOf = ({ fields }: any) => plainFields(fields).get("Count") as number;

test("a scan raises no event itself, and a flood of 8,832 is raised and stored whole and in order", async () => {
  const { stored, troubles } = rig.record();
  const raised: any[] = [];
  rig.server.on("event", (event) => raised.push(event));
  rig.flood(368);
  expect(raised).toEqual([]);
  const expected = Array.from({ length: 368 }, (_, scan) => LINES.map((line) => `Card0.${line} ${scan % 2 === 0}`));
  const events = await stored();
  expect(events.map(({ source, fields }) => `${source} ${plainFields(fields).get("ActiveState.Id")}`)).toEqual(
    expected.flat(),
  );
  // Read only now, since an event's data must never change.
  expect(raised.map((event) => `${event.sourceName.value} ${event["activeState.id"].value}`)).toEqual(expected.flat());
  expect(new Set(raised.map(({ eventId }) => eventId.value.toString("hex"))).size).toBe(8832);
  expect(troubles.filter((trouble) => trouble.includes("lost"))).toEqual([]);
});

test("a client that has acknowledged reads the new state at once, and for good, while a flood waits", async () => {
  const { stored } = rig.record();
  const id = "Card0.P1C7.Alarm";
  const { alarm } = rig.alarms.all.find((each) => each.alarm.id === id)!;
  rig.flood(20);
  const { perform } = rig.bindings.methods.get(realNodeOf(rig.find(`${id}.Acknowledge`))) as any;
  expect(perform(SessionContext.defaultContext, Buffer.from(alarm.state.eventIds.at(-1)!, "hex"), "")).toEqual([]);
  const acknowledged = rig.find(`${id}.AckedState.Id`);
  const shown = [acknowledged.readValue().value.value];
  acknowledged.on("value_changed", ({ value }: any) => shown.push(value.value));
  const last = plainFields((await stored()).at(-1)!.fields);
  expect([shown, last.get("AckedState.Id"), last.get("SourceName")]).toEqual([[true], true, "Card0.P1C7"]);
});

test("events that the history has no room for are a stored mark, which MQTT's SequenceNumber skips to", async () => {
  const { history, stored, troubles } = rig.record(new Backlog({ changes: 1e6, eventBytes: 2000 }));
  rig.flood(20);
  await stored();
  await until(() => history.trouble === undefined);
  rig.flood(2);
  const events = await stored();
  const marks = events.filter(({ type }) => type === MARK);
  expect(marks[0]).toMatchObject({ source: "Card0", message: expect.stringContaining(`lost: ${countOf(marks[0])}`) });
  expect(events.length - marks.length + marks.reduce((sum, mark) => sum + countOf(mark), 0)).toBe(22 * 24);
  const ofCard = await history.readStored("events", ["alarm"], "Card0", { direction: 1, limit: 1000 });
  expect(ofCard.filter(({ type }) => type === MARK)).toHaveLength(marks.length);
  expect(String(plainFields(marks[0].fields).get("EventType"))).toBe(`ns=4;s=${MARK}`);

  const feed = eventFeed("alarm", plainFields);
  const { contents } = await feed.next(history.readStored, { sequence: 0, time: 0n, shift: 0 }, true);
  expect(
    contents.map(({ SequenceNumber }, at) => SequenceNumber - (contents[at - 1]?.SequenceNumber ?? 0) - 1),
  ).toEqual(events.slice(0, contents.length).map((event) => (event.type === MARK ? countOf(event) : 0)));
  expect(troubles[0]).toMatch(/being lost, since alarm events come faster than they can be stored/);
});

test("each card, and the audit, has its own marks, and a mark that is being stored counts no further", () => {
  const backlog = new Backlog({ changes: 10, eventBytes: 1 });
  const add = (kind: "alarm" | "audit", source: string) =>
    backlog.addEvent({ kind, source, time: 0n, type: "T", severity: 1, message: "", fields: new Uint8Array() });
  const next = () => backlog.peek()!.events.map(({ source, lost }) => [source, lost]);
  for (const source of ["A.P1A0", "A.P1A1", "B", "A"]) add("alarm", source);
  for (const source of ["Attribute/Write", "Attribute/Write", "Session/Login"]) add("audit", source);
  const first = [
    ["A.P1A0", undefined],
    ["A", 2],
    ["B", 1],
    ["Attribute/Write", undefined],
    ["Server", 2],
  ];
  expect(next()).toEqual(first);
  add("alarm", "A");
  expect(next()).toEqual(first);
  backlog.drop();
  expect(next()).toEqual([["A", 1]]);
});

test("changes that cannot even wait are marked and counted, and each alarm's last state goes out", async () => {
  const { stored, troubles } = rig.record();
  const live: any[] = [];
  rig.find("Card0").on("event", (event: any) => event.count && live.push(event.count.value[1]));
  rig.flood(900);
  const events = await stored();
  const lost = 900 * 24 - (events.length - 1);
  expect([events.at(-1), countOf(events.at(-1)), live]).toMatchObject([
    { type: MARK, source: "Card0", sequence: 900 * 24 + 1 },
    lost,
    [lost],
  ]);
  const lastIds = new Map(events.map(({ source, fields }) => [source, plainFields(fields).get("EventId") as Buffer]));
  for (const { alarm, source } of rig.alarms.all.filter(({ normal }) => normal !== undefined))
    expect(lastIds.get(source)!.toString("hex")).toBe(alarm.state.eventIds.at(-1));
  await until(() => troubles.some((trouble) => /alarms change faster.*alarm\.chatter/.test(trouble)));
});

test("a stop raises and stores the events that wait", async () => {
  const { stored } = rig.record();
  let raised = 0;
  rig.server.on("event", () => raised++);
  rig.flood(10);
  await rig.addressSpace.shutdown();
  expect([raised, (await stored()).length]).toEqual([240, 240]);
});
