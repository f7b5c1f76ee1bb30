/**
 * The loads of clients that only watch, of inputs that chatter, and of reloads. As a program, it puts the named loads on
 * the server of bench/underLoad.ts: it prints "ready", and then repeats them until it is ended.
 */
import { readFileSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import * as opcua from "node-opcua";
import { parse } from "yaml";
import { connect, identity, strings, uint32, type Client } from "../test/rig/client.ts";
import { byPassword, clientWith } from "../test/rig/pki.ts";
import { cleanUp } from "../test/rig/process.ts";
import { reloaded } from "../test/rig/reload.ts";
import { itemFor, send } from "../test/rig/requests.ts";
import { LINES } from "./lines.ts";

export const VIEWER = byPassword("viewer", "a password for the loads");

/** What an alarm list shows. */
const ALARM_FIELDS = [
  "EventId",
  "EventType",
  "SourceName",
  "Time",
  "Message",
  "Severity",
  "Retain",
  "ConditionName",
].concat(["ActiveState.Id", "AckedState.Id", "EnabledState.Id", "Comment"]);
const ITEMS_PER_REQUEST = 10_000;

/**
 * Sets a load up, and gives one round of it. `join` connects a client, which is encrypted if it has a user. `config` is
 * the server's file.
 */
type Load = (join: (user?: object) => Promise<Client>, config: string) => Promise<() => Promise<unknown>>;

async function expectGood(answer: Promise<any>) {
  const response = await answer;
  const statuses = [response.responseHeader.serviceResult, ...(response.results ?? [])];
  const bad = statuses.map((each) => each.statusCode ?? each).find((status) => !status.isGood());
  if (bad !== undefined) throw new Error(`${response.constructor.name} has ${bad.name}`);
  return response;
}

async function createItems(client: Client, subscriptionId: number, items: object[]): Promise<number[]> {
  const ids: number[] = [];
  for (let at = 0; at < items.length; at += ITEMS_PER_REQUEST) {
    const itemsToCreate = items.slice(at, at + ITEMS_PER_REQUEST);
    const request = new opcua.CreateMonitoredItemsRequest({ subscriptionId, timestampsToReturn: 2, itemsToCreate });
    ids.push(...(await expectGood(send(client, request))).results.map((each: any) => each.monitoredItemId));
  }
  return ids;
}

/** It publishes without the client library, which would spend more time on each value than the server does. */
async function subscribe(client: Client, items: object[], onMessage: (data: any[]) => void = () => undefined) {
  const wanted = { requestedPublishingInterval: 100, requestedMaxKeepAliveCount: 10, publishingEnabled: true };
  const { subscriptionId } = await expectGood(send(client, new opcua.CreateSubscriptionRequest(wanted)));
  await createItems(client, subscriptionId, items);
  const publish = async () => {
    for (let subscriptionAcknowledgements: object[] = []; ;) {
      const { notificationMessage } = await send(client, new opcua.PublishRequest({ subscriptionAcknowledgements }));
      if (notificationMessage === undefined) return;
      const { notificationData, sequenceNumber } = notificationMessage;
      subscriptionAcknowledgements = notificationData.length > 0 ? [{ subscriptionId, sequenceNumber }] : [];
      onMessage(notificationData);
    }
  };
  for (let count = 0; count < 3; count++) void publish();
  return subscriptionId as number;
}

const alarmItem = () =>
  itemFor(
    "i=2253",
    { queueSize: 5000, filter: opcua.constructEventFilter(ALARM_FIELDS) },
    opcua.AttributeIds.EventNotifier,
  );

const burst = (client: Client, card: string, lines: string[]) =>
  client.call(`${card}.Sim.Burst`, strings(lines), uint32(3000)).then(() => sleep(3000));

/** Each edition gives every line another tag, folder and description, and so every alarm another message. */
function editionOf(plant: any, edition: number): object {
  const cards = plant.cards.map((card: any, index: number) => {
    const lines = LINES.map((line) => {
      const names = {
        tag: `${edition}-XV-${index}.${line}`,
        folder: `Hall ${edition}/Cell ${index}/${line.slice(0, 3)}`,
        description: `Valve ${line} of cell ${index}, edition ${edition}`,
      };
      const isOutput = card.outputs?.includes(line.slice(0, 3));
      return [line, { ...card.lines[line], ...names, ...(isOutput && { safe: edition % 2 === 0 ? "hold" : "off" }) }];
    });
    return { ...card, lines: Object.fromEntries(lines) };
  });
  return { ...plant, cards };
}

export const LOADS: Record<string, { title: string; prepare: Load }> = {
  chatter: {
    title: "8 lines with alarms chatter at 1 kHz",
    async prepare(join) {
      const field = await join();
      await subscribe(await join(), [alarmItem()]);
      return () => burst(field, "Card0", LINES.slice(24, 32));
    },
  },
  refresh: {
    title: "5 HMIs call ConditionRefresh on 1,144 alarms",
    async prepare(join) {
      const rounds: (() => Promise<unknown>)[] = [];
      while (rounds.length < 5) {
        const hmi = await join();
        let onEnd = () => undefined as unknown;
        const isEnd = ({ eventFields }: any) => eventFields[1].value.value === opcua.ObjectTypeIds.RefreshEndEventType;
        const id = await subscribe(
          hmi,
          [alarmItem()],
          (data) => data.some(({ events }) => events.some(isEnd)) && onEnd(),
        );
        const methodsToCall = [{ objectId: "i=2782", methodId: "i=3875", inputArguments: [uint32(id)] }];
        rounds.push(() =>
          Promise.all([
            new Promise((resolve) => (onEnd = () => resolve(undefined))),
            expectGood(send(hmi, new opcua.CallRequest({ methodsToCall }))),
          ]),
        );
      }
      return () => Promise.all(rounds.map((round) => round()));
    },
  },
  subscribers: {
    title: "10 subscriptions to all of another card, with 16 lines at 1 kHz",
    async prepare(join) {
      const field = await join();
      const variables = (await field.walk("Card1")).filter(({ nodeClass }) => nodeClass === opcua.NodeClass.Variable);
      const items = variables.map(({ nodeId }, at) =>
        itemFor(nodeId.toString(), { clientHandle: at + 1, queueSize: 1000 }),
      );
      for (let count = 0; count < 10; count++) await subscribe(await join(), items);
      return () => burst(field, "Card1", LINES.slice(0, 16));
    },
  },
  deletion: {
    title: "20,000 items of one node are made and deleted",
    async prepare(join) {
      const client = await join();
      const items = Array.from({ length: 20_000 }, (_, at) => itemFor("Card2.P1A0", { clientHandle: at + 1 }));
      let isByItem = false;
      return async () => {
        const request = new opcua.CreateSubscriptionRequest({ requestedPublishingInterval: 1000 });
        const { subscriptionId } = await expectGood(send(client, request));
        const ids = await createItems(client, subscriptionId, items);
        isByItem = !isByItem;
        while (isByItem && ids.length > 0) {
          const monitoredItemIds = ids.splice(0, ITEMS_PER_REQUEST);
          await expectGood(send(client, new opcua.DeleteMonitoredItemsRequest({ subscriptionId, monitoredItemIds })));
        }
        await expectGood(send(client, new opcua.DeleteSubscriptionsRequest({ subscriptionIds: [subscriptionId] })));
      };
    },
  },
  logins: {
    title: "40 encrypted logins at once",
    async prepare(join) {
      return async () => {
        const clients = await Promise.all(Array.from({ length: 40 }, () => join(VIEWER)));
        await Promise.all(clients.map(({ client }) => client.disconnect()));
      };
    },
  },
  reload: {
    title: "reloads rename 1,152 tags, and change 1,144 alarms and 8 safe values",
    async prepare(join, config) {
      await subscribe(await join(), [alarmItem()]);
      const plant = parse(readFileSync(config, "utf8"));
      let edition = 0;
      const round = () => {
        writeFileSync(config, JSON.stringify(editionOf(plant, ++edition)));
        return reloaded(config);
      };
      await round();
      return round;
    },
  },
};

if (import.meta.main) {
  const [url, config, certificate, ...names] = process.argv.slice(2);
  const own = { ...(await identity()), requestedSessionTimeout: 600_000, transportTimeout: 600_000 };
  const patient = { defaultTransactionTimeout: 600_000 };
  const encrypted = await clientWith(JSON.parse(certificate));
  const join = (user?: object) => connect(url, { ...own, ...patient, ...(user && encrypted) }, user);
  process.once("SIGTERM", () => void Promise.race([cleanUp(), sleep(500)]).then(() => process.exit()));
  const rounds = [];
  for (const name of names) rounds.push([name, await LOADS[name].prepare(join, config)] as const);
  console.log("ready");
  setInterval(() => undefined, 60_000);
  await Promise.all(
    rounds.map(async ([name, round]) => {
      for (;;) console.log(await round().then(() => name));
    }),
  );
}
