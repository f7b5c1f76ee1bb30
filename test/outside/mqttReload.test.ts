import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { NodeId, NodeIdType, type DataValue } from "node-opcua";
import { LINES } from "../../bench/lines.ts";
import { mosquitto, subscriber } from "../rig/broker.ts";
import { bool, connect, string, uint32 } from "../rig/client.ts";
import { ODD_NAMES, REAL_NAMES } from "../rig/names.ts";
import { cleanUp, configFile, serve, temporaryFolder, until } from "../rig/process.ts";
import { reload, reloaded } from "../rig/reload.ts";

afterEach(cleanUp);

/** PubSubState. */
const [DISABLED, OPERATIONAL] = [0, 2];

const isGood = ({ statusCode }: DataValue) => statusCode.isGood();

test("reloads start, change, move and stop MQTT while edges flow, and the brokers get every one", async () => {
  const [first, second] = [await mosquitto(), await mosquitto(["allow_anonymous false"], { cell: "right" })];
  const seen = [await subscriber(first.url), await subscriber(second.url, { username: "cell", password: "right" })];
  const folder = temporaryFolder();
  const write = (mqtt: object | undefined, tag = "Door", history: unknown = {}) =>
    configFile(
      [{ model: "24H", lines: { P1B0: { tag } } }],
      { mqtt: mqtt && { publisherId: "cell", ...mqtt }, history },
      folder,
    );
  const server = await serve(write(undefined, "Door", false));
  const client = await connect(server.url, { keepSessionAlive: true });
  const changes = () => seen.flatMap((each) => each.data("cell/Changes/Card0"));
  const flows = async () => {
    const count = changes().length;
    await until(() => changes().length > count + 10);
  };

  await reloaded(write({ url: first.url }));
  await until(() => seen[0].status("cell") === OPERATIONAL);
  await client.call("Card0.Sim.Pulse", string("P1B0"), uint32(2 ** 32 - 1), uint32(10_000), uint32(10_000));
  await flows();

  await reloaded(write({ url: first.url, audit: true }, "Gate"));
  const metadata = seen[0].on("metadata/cell/Changes/Card0");
  await until(() => metadata.length === 2 && seen[0].data("cell/Events/Audit").length > 0);
  const [before, after] = metadata.map(({ MetaData }) => MetaData);
  expect(after.Fields[8].Properties[0].Value.Value).toBe("Gate");
  expect(after.ConfigurationVersion.MajorVersion).toBeGreaterThan(before.ConfigurationVersion.MajorVersion);
  await flows();
  expect(changes().at(-1).MetaDataVersion).toEqual(after.ConfigurationVersion);
  expect(first.log().match(/ as cell /g)).toHaveLength(1);

  const login = { url: second.url, username: "cell", passwordFile: "password" };
  expect(await reload(write(login))).toMatchObject({ outcome: "refused", errors: [expect.stringMatching(/ENOENT/)] });
  await flows();
  writeFileSync(join(folder, "password"), "wrong");
  await reloaded(write(login));
  await until(async () => seen[0].status("cell") === DISABLED && client.read("Engine.MqttAlarm.ActiveState.Id"));
  writeFileSync(join(folder, "password"), "right");
  expect(await reloaded(write(login))).toEqual([]);
  await flows();
  expect(await client.read("Engine.MqttAlarm.ActiveState.Id")).toBe(false);

  await reloaded(write(undefined));
  await until(() => seen[1].status("cell") === DISABLED);
  await client.call("Card0.Sim.SetInput", string("P1B0"), bool(false));
  await reloaded(write(login));
  const edges = 2 * (await client.read("Card0.P1B0.RisingCount"));
  // The first is the state at the start, and one repeats the state where the tag Door came back.
  await until(() => changes().length === edges + 2);
  expect(changes().map(({ SequenceNumber }) => SequenceNumber)).toEqual(changes().map((_, at) => at + 1));
  const levels = changes().flatMap(({ Payload }) => Payload.P1B0 ?? []);
  expect(levels.filter((level, at) => level !== levels[at - 1])).toEqual(
    Array.from({ length: edges + 1 }, (_, at) => at % 2 === 1),
  );
});

test("any tag is text in the metadata and in an alarm's message, and keeps its history when it moves", async () => {
  const broker = await mosquitto();
  const seen = await subscriber(broker.url);
  const [folder, tags] = [temporaryFolder(), [...REAL_NAMES, ...ODD_NAMES]];
  const write = (first: number, alarm?: object) => {
    const lines = Object.fromEntries(tags.map((tag, at) => [LINES[first + at], { tag, alarm }]));
    return configFile([{ lines }], { mqtt: { url: broker.url, publisherId: "cell" } }, folder);
  };
  const client = await connect((await serve(write(0))).url, { keepSessionAlive: true });
  const metadata = seen.on("metadata/cell/Changes/Card0");
  await until(() => metadata.length === 1);
  const second = LINES.slice(48, 48 + tags.length);
  for (const line of second) await client.call("Card0.Sim.SetInput", string(line), bool(true));
  await until(() => client.read(`Card0.${second.at(-1)}`));
  await reloaded(write(48, {}));
  await until(() => metadata.length === 2 && seen.data("cell/Events/Alarms").length === tags.length);

  const tagsIn = ({ MetaData }: any) => MetaData.Fields.map(({ Properties }: any) => Properties?.[0].Value.Value);
  expect(metadata.map(tagsIn)).toEqual([0, 48].map((first) => LINES.map((_, at) => tags[at - first])));
  const messages = seen.data("cell/Events/Alarms").map(({ Payload }) => [Payload.SourceName, Payload.Message]);
  expect(Object.fromEntries(messages)).toEqual(
    Object.fromEntries(tags.map((tag, at) => [`Card0.${second[at]}`, `${tag} is on`])),
  );
  const items = tags.map((tag) => ({ nodeId: new NodeId(NodeIdType.STRING, `Tags.${tag}`, 2) }));
  const pasts = await client.session.readHistoryValue(items, new Date("2000-01-01"), new Date("2200-01-01"));
  expect(
    pasts.map(({ historyData }: any) => historyData.dataValues.filter(isGood).map(({ value }: any) => value.value)),
  ).toEqual(tags.map(() => [false, true]));
});
