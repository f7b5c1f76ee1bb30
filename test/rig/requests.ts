/** Single requests, without the client library's checks, splitting and repairs. */
import { AttributeIds, MonitoringMode, ReadRequest } from "node-opcua";
import { nodeId, type Client } from "./client.ts";
import { until } from "./process.ts";

/** Gives the response, which may be a fault. */
export function send({ client, session }: Pick<Client, "client" | "session">, request: any): Promise<any> {
  request.requestHeader.authenticationToken = (session as any).authenticationToken;
  return new Promise((resolve, reject) =>
    (client as any).performMessageTransaction(request, (error: any, response: unknown) =>
      error && !error.response ? reject(error) : resolve(error?.response ?? response),
    ),
  );
}

export const resultOf = async (client: Pick<Client, "client" | "session">, request: object): Promise<string> =>
  (await send(client, request)).responseHeader.serviceResult.name;

export const hasEnded = (client: Client) =>
  until(
    async () =>
      (await resultOf(client, new ReadRequest({ nodesToRead: [{ nodeId: "i=2258" }] }))) === "BadSessionIdInvalid",
  );

export const itemFor = (id: string, parameters = {}, attributeId = AttributeIds.Value) => ({
  itemToMonitor: { nodeId: nodeId(id), attributeId },
  monitoringMode: MonitoringMode.Reporting,
  requestedParameters: { clientHandle: 1, samplingInterval: 0, queueSize: 1, discardOldest: true, ...parameters },
});
