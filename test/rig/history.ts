/** HistoryRead as it goes on the wire, with nothing added by the client library. */
import {
  constructEventFilter,
  HistoryReadRequest,
  ReadEventDetails,
  ReadRawModifiedDetails,
  TimestampsToReturn,
  type DataValue,
} from "node-opcua";
import { nodeId, plain, type Client } from "./client.ts";

export const NOT_GIVEN = new Date(Date.UTC(1601, 0, 1));
const [LONG_AGO, FAR_AHEAD] = [new Date("2000-01-01"), new Date("2200-01-01")];

export const raw = (startTime = LONG_AGO, endTime = FAR_AHEAD, numValuesPerNode = 0, returnBounds = false) =>
  new ReadRawModifiedDetails({ startTime, endTime, numValuesPerNode, returnBounds, isReadModified: false });

export async function historyRead({ session }: Client, items: any[], historyReadDetails: any, rest: object = {}) {
  const nodesToRead = items.map((item) => ({ ...(item.nodeId && item), nodeId: nodeId(item.nodeId ?? item) }));
  const timestampsToReturn = TimestampsToReturn.Both;
  const { results } = await session.historyRead(
    new HistoryReadRequest({ nodesToRead, historyReadDetails, timestampsToReturn, ...rest }),
  );
  return results!.map(({ statusCode, continuationPoint, historyData }: any) => ({
    status: statusCode.name as string,
    point: continuationPoint?.length ? (continuationPoint as Buffer) : undefined,
    values: (historyData?.dataValues ?? historyData?.events ?? []) as DataValue[],
  }));
}

/** Follows the continuation points. It fails unless every page is Good. */
export async function allPages(client: Client, id: string, details: object = raw()) {
  const values: DataValue[] = [];
  let continuationPoint: Buffer | undefined;
  do {
    const [page] = await historyRead(client, [{ nodeId: id, continuationPoint }], details);
    if (!page.status.startsWith("Good")) throw new Error(`the history of ${id} is ${page.status}`);
    values.push(...page.values);
    continuationPoint = page.point;
  } while (continuationPoint !== undefined);
  return values;
}

/** Each as its fields by name, as `client.events` gives them. */
export async function storedEvents(client: Client, id: string, fields: string[], rest: object = {}): Promise<any[]> {
  const filter = constructEventFilter(fields);
  const details = new ReadEventDetails({ startTime: LONG_AGO, endTime: FAR_AHEAD, filter, ...rest });
  return (await allPages(client, id, details)).map(({ eventFields }: any) =>
    Object.fromEntries(fields.map((field, index) => [field.replace(/^\d+:/, ""), plain(eventFields[index])])),
  );
}
