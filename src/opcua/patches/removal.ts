/**
 * The removal of a node while clients monitor it. OPC 10000-4, 5.13.2 has the items stay, report BadNodeIdUnknown, and
 * work again if the node comes back. node-opcua gives another status, and ends the items for good.
 */
import type { EventEmitter } from "node:events";
import {
  AccessLevelFlag,
  DataType,
  DataValue,
  MonitoringMode,
  ReferenceTypeIds,
  StatusCodes,
  type AddressSpace,
  type BaseNode,
  type ServerEngine,
  type Subscription,
  type UAVariable,
} from "node-opcua";
import { NAMESPACE } from "../namespaces.ts";
import { applyPatch, replaces, uses } from "./apply.ts";
import { realNodeOf } from "./nodesOnDemand.ts";
import { sampleItem } from "./samples.ts";
import type { Item, SubscriptionInternals } from "./subscriptions/internals.ts";

interface NamespaceInternals {
  _deleteNode(node: BaseNode): void;
}

interface Readable {
  dispose(): void;
  readAttribute(): DataValue;
  readValueAsync(context: unknown, done: (error: null, value: DataValue) => void): void;
}

const removed = new WeakSet<BaseNode>();

export const isRemoved = (node: BaseNode): boolean => removed.has(node);

function unknownNode(): DataValue {
  const time = new Date();
  return new DataValue({ statusCode: StatusCodes.BadNodeIdUnknown, sourceTimestamp: time, serverTimestamp: time });
}

/** Checks the members that a reload uses, so that a missing one stops the start. */
export function checkRemoval(addressSpace: AddressSpace): void {
  applyPatch("removedNodes", uses(addressSpace.getNamespace(NAMESPACE.instances), "_deleteNode"));
  applyPatch("removedNodes", uses(sampleItem(), "_node"));
}

/**
 * Takes a node and its members out of the address space. The object lives on for the items and the events that hold
 * it, so they deliver what they have taken from it first.
 */
export function removeNode(node: BaseNode): void {
  for (const member of node.getAggregates()) removeNode(member);
  const references = node
    .allReferences()
    .map(({ referenceType, isForward, nodeId }) => ({ referenceType, isForward, nodeId }));
  for (const reference of references)
    if (reference.referenceType.value !== ReferenceTypeIds.HasTypeDefinition) node.removeReference(reference);

  const emitter = node as unknown as EventEmitter;
  applyPatch(
    "removedNodes",
    replaces(node as unknown as Readable, () => ({
      dispose: () => undefined,
      readAttribute: unknownNode,
      ...("readValueAsync" in node && { readValueAsync: (_, done) => done(null, unknownNode()) }),
    })),
  );
  (node.namespace as unknown as NamespaceInternals)._deleteNode(node);
  removed.add(node);
  for (const event of emitter.eventNames())
    if (String(event).endsWith("_changed") && event !== "semantic_changed") emitter.emit(event, unknownNode());
}

/** For the items on a second NodeId of a node, once that NodeId is gone and the node is still there. */
function removedVariable(addressSpace: AddressSpace): UAVariable {
  const variable = addressSpace.getOwnNamespace().addVariable({
    nodeId: "s=Removed",
    browseName: "Removed",
    dataType: DataType.Double,
    accessLevel: AccessLevelFlag.CurrentRead,
  });
  removeNode(variable);
  return variable;
}

function subscriptionsOf(engine: ServerEngine): SubscriptionInternals[] {
  const { _orphanPublishEngine: orphans } = engine as unknown as {
    _orphanPublishEngine?: { subscriptions: Subscription[] };
  };
  const owners = [orphans, ...engine.getSessions().map(({ publishEngine }) => publishEngine)];
  return owners.flatMap((owner) => owner?.subscriptions ?? []) as unknown as SubscriptionInternals[];
}

/** The item reports the present value of its new node, and then each change. */
function move(item: Item, node: BaseNode): void {
  item._stop_sampling();
  (item as unknown as { _node: BaseNode })._node = node;
  if (item.monitoringMode !== MonitoringMode.Disabled) item._start_sampling(true);
}

/** Gives each monitored item the node that its NodeId stands for now. It yields after each item. */
export function* rebindItems(engine: ServerEngine, addressSpace: AddressSpace): Generator<void> {
  let nothing: UAVariable | undefined;
  for (const { monitoredItems } of subscriptionsOf(engine)) {
    for (const item of monitoredItems.values()) {
      if (item.node === null || item.itemToMonitor.nodeId.namespace !== NAMESPACE.instances) continue;
      const node = addressSpace.findNode(item.itemToMonitor.nodeId);
      if (node === null && !removed.has(item.node)) move(item, (nothing ??= removedVariable(addressSpace)));
      else if (node !== null && node !== item.node) move(item, realNodeOf(node));
      yield;
    }
  }
}
