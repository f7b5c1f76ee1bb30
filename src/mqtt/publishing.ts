/** The MQTT interface. It has a publisher while `mqtt:` is configured, and a reload can start, replace or stop that. */
import { isDeepStrictEqual } from "node:util";
import { Failure } from "../common/failure.ts";
import type { Interface, Plant } from "../control/interface.ts";
import { Cursors } from "./cursors.ts";
import type { FieldReader } from "./dataSets.ts";
import { Publisher, type Broker } from "./publisher.ts";
import { readCredentials, type MqttSettings } from "./settings.ts";

interface Settings {
  mqtt: MqttSettings | undefined;
  dataDir: string;
}

function needsNewConnection(before: Broker, after: Broker): boolean {
  const [a, b] = [before, after].map(({ settings, credentials }) => [{ ...settings, audit: undefined }, credentials]);
  return !isDeepStrictEqual(a, b);
}

/** The cursors outlive each publisher, so the next one goes on where the last one ended, and no change is lost. */
export async function createPublishing(
  { mqtt, dataDir }: Settings,
  plant: Plant,
  readFields: FieldReader,
): Promise<Interface<Settings>> {
  const { io, alarms, log } = plant;
  const setTrouble = (text: string | undefined): void => alarms.setTrouble("mqtt", text);
  let loaded: Cursors | Failure;
  try {
    loaded = new Cursors(dataDir, io.disk, (trouble) => log.error(trouble));
  } catch (error) {
    // It matters only once there is something to publish.
    if (!(error instanceof Failure)) throw error;
    loaded = error;
  }
  let present: { broker: Broker; publisher: Publisher } | undefined;
  let usedCursors: Cursors | undefined;

  /** Refuses what is wrong with the files, and gives the step that takes the settings. That gives a new publisher. */
  const prepare = async (settings: MqttSettings | undefined): Promise<() => Promise<Publisher | undefined>> => {
    const broker = settings && { settings, credentials: await readCredentials(settings) };
    const cursors = loaded;
    if (broker !== undefined && cursors instanceof Failure) throw cursors;
    return async () => {
      if (present !== undefined && broker !== undefined && !needsNewConnection(present.broker, broker)) {
        await present.publisher.describe(broker.settings);
        return undefined;
      }
      await present?.publisher.stop();
      present = undefined;
      setTrouble(undefined);
      const { history } = plant;
      if (broker === undefined || history === undefined || cursors instanceof Failure) return undefined;
      const publisher = new Publisher(broker, { io, history, cursors, readFields, setTrouble }, log);
      await publisher.describe(broker.settings);
      [present, usedCursors] = [{ broker, publisher }, cursors];
      return publisher;
    };
  };

  const first = await (await prepare(mqtt))();
  return {
    start: () => first?.start(),
    async prepareReload(config) {
      const take = await prepare(config.mqtt);
      return { apply: async () => (await take())?.start(), abandon: () => undefined };
    },
    async stop() {
      await present?.publisher.stop();
      usedCursors?.close();
    },
  };
}
