/** An OPC UA client that speaks in the product's NodeIds: "Card0.P1A0" is ns=2;s=Card0.P1A0. */
import { join } from "node:path";
import {
  AttributeIds,
  ClientMonitoredItem,
  ClientMonitoredItemGroup,
  constructEventFilter,
  DataType,
  OPCUACertificateManager,
  OPCUAClient,
  setErrorLogger,
  setWarningLogger,
  TimestampsToReturn,
  VariantArrayType,
  type DataValue,
} from "node-opcua";
import { lendKey } from "./key.ts";
import { atCleanup, temporaryFolder, until } from "./process.ts";

for (const setLogger of [setWarningLogger, setErrorLogger]) setLogger(() => undefined);

export const nodeId = (id: string) => (/^(ns|i)=/.test(id) ? id : `ns=2;s=${id}`);

const scalar = (dataType: DataType) => (value: any) => ({ dataType, arrayType: VariantArrayType.Scalar, value });
export const bool = scalar(DataType.Boolean);
export const byte = scalar(DataType.Byte);
export const uint16 = scalar(DataType.UInt16);
export const int32 = scalar(DataType.Int32);
export const uint32 = scalar(DataType.UInt32);
export const uint64 = (value: number) => scalar(DataType.UInt64)([0, value]);
export const double = scalar(DataType.Double);
export const string = scalar(DataType.String);
export const bytes = (value: number[]) => ({ dataType: DataType.Byte, arrayType: VariantArrayType.Array, value });
export const strings = (value: string[]) => ({ dataType: DataType.String, arrayType: VariantArrayType.Array, value });

export function plain({ dataType, arrayType, value }: any) {
  if (dataType === DataType.UInt64) return value[0] * 2 ** 32 + value[1];
  return arrayType === VariantArrayType.Array ? [...value] : value;
}

export const microseconds = (value: DataValue) =>
  value.sourceTimestamp!.getTime() * 1000 + value.sourcePicoseconds / 1e6;

/** A client's certificate, which several connections may share. */
export async function identity() {
  const rootFolder = temporaryFolder();
  lendKey(rootFolder);
  const store = new OPCUACertificateManager({
    rootFolder,
    automaticallyAcceptUnknownCertificate: true,
    disableFileWatchers: true,
  });
  await store.initialize();
  // The stack disposes of a store when its last client disconnects.
  store.referenceCounter++;
  atCleanup(() => store.dispose());
  return { clientCertificateManager: store, certificateFile: join(rootFolder, "own/certs/client.pem") };
}

export async function connect(url: string, options: any = {}, user?: any) {
  const own = options.clientCertificateManager ? {} : await identity();
  const client = OPCUAClient.create({
    endpointMustExist: false,
    connectionStrategy: { maxRetry: 0 },
    ...own,
    ...options,
  });
  atCleanup(() => client.disconnect().catch(() => undefined));
  await client.connect(url);
  const session = await client.createSession(user);

  const dataValue = (id: string, attributeId = AttributeIds.Value) => session.read({ nodeId: nodeId(id), attributeId });
  const subscribe = (parameters = {}) =>
    session.createSubscription2({
      requestedPublishingInterval: 5,
      requestedMaxKeepAliveCount: 20,
      requestedLifetimeCount: 100_000,
      maxNotificationsPerPublish: 0,
      publishingEnabled: true,
      ...parameters,
    });
  const writeAll = async (...items: [id: string, value: object, rest?: object][]) => {
    const writes = items.map(([id, value, rest]) => ({
      nodeId: nodeId(id),
      attributeId: AttributeIds.Value,
      value: { value },
      ...rest,
    }));
    return (await session.write(writes)).map((status) => status.name);
  };
  const callResult = (id: string, ...inputArguments: object[]) =>
    session.call({ objectId: nodeId(id.replace(/\.[^.]+$/, "")), methodId: nodeId(id), inputArguments });

  return {
    client,
    session,
    dataValue,
    subscribe,
    writeAll,
    callResult,
    status: async (id: string) => (await dataValue(id)).statusCode.name,
    write: async (id: string, value: object, rest?: object) => (await writeAll([id, value, rest]))[0],
    callStatus: async (id: string, ...args: object[]) => (await callResult(id, ...args)).statusCode.name,

    /** Fails unless the value is Good. */
    async read(id: string, attributeId = AttributeIds.Value) {
      const { statusCode, value } = await dataValue(id, attributeId);
      if (!statusCode.isGood()) throw new Error(`${id} is ${statusCode.name}`);
      return plain(value);
    },

    /** Fails unless the call is Good. */
    async call(id: string, ...args: object[]) {
      const { statusCode, outputArguments } = await callResult(id, ...args);
      if (!statusCode.isGood()) throw new Error(`${id} answered ${statusCode.name}`);
      return (outputArguments ?? []).map(plain);
    },

    /** Gives a list for each id, which starts with the present value and grows with every change. */
    async watch(ids: string[], parameters = {}, subscriptionParameters = {}) {
      const items = ids.map((id) => ({ nodeId: nodeId(id), attributeId: AttributeIds.Value }));
      const all = { samplingInterval: 0, queueSize: 5000, discardOldest: true, ...parameters };
      const group = ClientMonitoredItemGroup.create(
        await subscribe(subscriptionParameters),
        items,
        all,
        TimestampsToReturn.Both,
      );
      const seen = ids.map((): DataValue[] => []);
      group.on("changed", (_, value, index) => seen[index].push(value));
      await until(() => seen.every((values) => values.length > 0));
      return Object.assign(seen, { group });
    },

    /** Gives a list that grows with each event, as its fields by name. "4:Missed" is in namespace 4. */
    async events(id: string, fields: string[], parameters = {}, subscriptionParameters = {}) {
      const all = { queueSize: 5000, discardOldest: true, filter: constructEventFilter(fields), ...parameters };
      const item = ClientMonitoredItem.create(
        await subscribe(subscriptionParameters),
        { nodeId: nodeId(id), attributeId: AttributeIds.EventNotifier },
        all,
      );
      const seen: any[] = [];
      item.on("changed", (values: any) => {
        seen.push(Object.fromEntries(fields.map((field, index) => [field.replace(/^\d+:/, ""), plain(values[index])])));
      });
      await new Promise((resolve, reject) => item.on("initialized", () => resolve(undefined)).on("err", reject));
      return seen;
    },

    /** Every node below `id`, by hierarchical references. */
    async walk(id: string) {
      const found = new Map<string, any>();
      for (const level = [nodeId(id)]; level.length > 0;) {
        const results = await session.browse(
          level.splice(0, 2000).map((each) => ({
            nodeId: each,
            referenceTypeId: "HierarchicalReferences",
            includeSubtypes: true,
            resultMask: 63,
          })),
        );
        const fresh = results
          .flatMap((result) => result.references!)
          .filter((each) => !found.has(each.nodeId.toString()));
        for (const each of fresh) found.set(each.nodeId.toString(), each);
        level.push(...fresh.map((each) => each.nodeId.toString()));
      }
      return [...found.values()];
    },
  };
}

export type Client = Awaited<ReturnType<typeof connect>>;
