/** Reads and browses any number of nodes, in requests that the server's limits allow. */
import {
  AttributeIds,
  BrowseDirection,
  NodeId,
  NodeIdType,
  resolveNodeId,
  type ClientSession,
  type DataValue,
  type ReferenceDescription,
} from "node-opcua";
import { Failure } from "../../common/failure.ts";
import { LIMITS } from "../../opcua/limits.ts";
import { NAMESPACE } from "../../opcua/namespaces.ts";
import { idOf, nodeIdOf } from "./meanings.ts";
import { jsonOf } from "./values.ts";

const EVERY_FIELD = 0x3f;

/** The stack's own parser may cut a tag short at a semicolon. */
export function parseNodeId(text: string): NodeId {
  return idOf(text) === text ? resolveNodeId(text) : new NodeId(NodeIdType.STRING, idOf(text), NAMESPACE.instances);
}

export async function inBatches<Item, Result>(
  items: readonly Item[],
  size: number,
  request: (batch: Item[]) => Promise<Result[]>,
): Promise<Result[]> {
  const results: Result[] = [];
  for (let at = 0; at < items.length; at += size) results.push(...(await request(items.slice(at, at + size))));
  return results;
}

export function read(
  session: ClientSession,
  nodeIds: readonly string[],
  attributeId = AttributeIds.Value,
): Promise<DataValue[]> {
  return inBatches(nodeIds, LIMITS.nodesReadTogether, (batch) =>
    session.read(batch.map((nodeId) => ({ nodeId: parseNodeId(nodeId), attributeId }))),
  );
}

/** The same members of several of our objects, as plain values. One that is Bad or absent is null. */
export async function readMembers<Member extends string>(
  session: ClientSession,
  ids: readonly string[],
  members: readonly Member[],
): Promise<Record<Member, unknown>[]> {
  const values = await read(
    session,
    ids.flatMap((id) => members.map((member) => nodeIdOf(`${id}.${member}`))),
  );
  const plain = values.map(({ value }) => jsonOf(value));
  return ids.map(
    (_, row) =>
      Object.fromEntries(members.map((member, at) => [member, plain[row * members.length + at]])) as Record<
        Member,
        unknown
      >,
  );
}

/** The children of each node, or its parents. A list is whole, or the command fails. */
export function browse(
  session: ClientSession,
  nodeIds: readonly string[],
  browseDirection = BrowseDirection.Forward,
): Promise<ReferenceDescription[][]> {
  const how = { browseDirection, referenceTypeId: "HierarchicalReferences", includeSubtypes: true };
  // Each node of a request may need a continuation point.
  return inBatches(nodeIds, LIMITS.continuationPoints, async (batch) => {
    const lists: ReferenceDescription[][] = [];
    for (let page of await session.browse(
      batch.map((nodeId) => ({ ...how, nodeId: parseNodeId(nodeId), resultMask: EVERY_FIELD })),
    )) {
      const references = page.references ?? [];
      while ((page.continuationPoint as Buffer | null)?.length) {
        page = await session.browseNext(page.continuationPoint, false);
        references.push(...(page.references ?? []));
      }
      if (page.statusCode.isBad())
        throw new Failure(`cannot browse ${String(batch[lists.length])} (${page.statusCode.name})`);
      lists.push(references);
    }
    return lists;
  });
}
