/**
 * The events of conditions. raiseEvent takes only an event type, so its events have no ConditionId. And node-opcua looks
 * each field of an event up in the address space, where a condition's variables may not be made yet, or be gone again.
 */
import {
  EventData,
  FilterContextOnAddressSpace,
  makeNodeId,
  NodeClass,
  sameNodeId,
  type BrowsePath,
  type IEventData,
  type NodeId,
  type UAObject,
  type Variant,
} from "node-opcua";
import { applyPatch, replaces, uses } from "./apply.ts";

type EventField = Parameters<EventData["_setField"]>[0];

/** A filter knows a field by a NodeId. Those of a condition get a number in this namespace, which has no nodes. */
const FIELD_NAMESPACE = 0xffff;

/** The fields of the conditions' events. All that is the same for each event is worked out once, here. */
export interface EventLayout {
  fields: EventField[];
  nodeIds: Map<string, NodeId>;
}

/** A `path` is made of names alone. Only its last name may be of another namespace than the standard's. */
export function eventLayout(members: readonly { path: string; namespaceIndex: number }[]): EventLayout {
  const nodeIds = new Map<string, NodeId>();
  const fields = members.map(({ path, namespaceIndex }, at) => {
    const nodeId = makeNodeId(at, FIELD_NAMESPACE);
    const fullBrowsePath = namespaceIndex === 0 ? path : path.replace(/[^.]+$/, `${namespaceIndex}:$&`);
    nodeIds.set(fullBrowsePath, nodeId);
    const lowerName = path.replace(/(?<=^|\.)./g, (first) => first.toLowerCase());
    return { lowerName, fullBrowsePath, nodeIdKey: nodeId.toString(), mandatory: false } as EventField;
  });
  return { fields, nodeIds };
}

/** The data of an event, with a value for each field of the layout. Nothing may change it, or those values. */
export function conditionEvent(
  condition: UAObject,
  { fields, nodeIds }: EventLayout,
  values: readonly Variant[],
): IEventData {
  const event = new EventData(condition, nodeIds);
  fields.forEach((field, at) => event._setField(field, values[at] ?? {}));
  return event;
}

/** Raises an event on the Server object and on its notifier, which is a card or the engine. */
export function raiseOn(notifier: UAObject, event: IEventData): void {
  notifier.addressSpace.rootFolder.objects.server.emit("event", event);
  notifier.emit("event", event);
}

interface ContextInternals {
  eventData: IEventData;
  eventSource: NodeId;
  getNodeClass: (this: ContextInternals, nodeId: NodeId) => NodeClass;
  getTypeDefinition: (this: ContextInternals, nodeId: NodeId) => NodeId | null;
  browsePath: (this: ContextInternals, path: BrowsePath) => NodeId | null;
}

/** The condition whose event a filter is looking at, if it has this NodeId. */
function conditionIn({ eventData, eventSource }: ContextInternals, nodeId: NodeId): UAObject | undefined {
  const source = eventData.getEventDataSource();
  return source.nodeClass === NodeClass.Object && sameNodeId(nodeId, eventSource) ? (source as UAObject) : undefined;
}

/** Makes a filter take all that it needs of a condition from the event. */
export function patchConditionFilters(): void {
  const prototype = FilterContextOnAddressSpace.prototype as unknown as ContextInternals;
  applyPatch("conditionEvents", uses(EventData.prototype, "_setField", "_browse"));
  applyPatch(
    "selfContainedEvents",
    replaces(prototype, ({ getNodeClass, getTypeDefinition, browsePath }) => ({
      getNodeClass(nodeId) {
        if (nodeId.namespace === FIELD_NAMESPACE) return NodeClass.Variable;
        return conditionIn(this, nodeId)?.nodeClass ?? getNodeClass.call(this, nodeId);
      },
      getTypeDefinition(nodeId) {
        return conditionIn(this, nodeId)?.typeDefinition ?? getTypeDefinition.call(this, nodeId);
      },
      browsePath(path) {
        if (conditionIn(this, path.startingNode) === undefined) return browsePath.call(this, path);
        return this.eventData._browse(path)?.targets?.[0]?.targetId ?? null;
      },
    })),
  );
}
