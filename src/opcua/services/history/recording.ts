/** Stores events as the Server object's subscribers get them. */
import { randomBytes } from "node:crypto";
import {
  DataType,
  makeNodeId,
  NodeClass,
  ObjectIds,
  ObjectTypeIds,
  Variant,
  type AddressSpace,
  type BaseNode,
  type IEventData,
  type LocalizedText,
  type NodeId,
  type UAObject,
  type UAObjectType,
  type VariantOptions,
} from "node-opcua";
import type { AuditTrail } from "../../../control/auditTrail.ts";
import type { History } from "../../../history/history.ts";
import { LOSS_MARK, timeOf, type EventKind, type HistoryEvent } from "../../../history/model.ts";
import { changeQueueOf } from "../../nodes/alarms/changeQueue.ts";
import { passedOver } from "../../nodes/events.ts";
import { declared, instanceId, mustFind } from "../../nodes/instance.ts";
import { picosecondsOf, plainOf, variantOf } from "../../nodes/value.ts";
import { NAMESPACE } from "../../namespaces.ts";
import { fieldsOfEvent, fieldsOfOptions } from "../../patches/eventData.ts";
import { CONDITION_ID, encodeFields, type Fields } from "./fields.ts";
import { ticksOfDate } from "./pages.ts";

function eventOf(kind: EventKind, type: string, fields: Fields): HistoryEvent {
  return {
    kind,
    time: ticksOfDate(fields.get("Time")?.value as Date),
    type,
    source: (fields.get("SourceName")?.value as string | undefined) ?? "",
    severity: (fields.get("Severity")?.value as number | undefined) ?? 0,
    message: (fields.get("Message")?.value as LocalizedText | undefined)?.text ?? "",
    fields: encodeFields(fields),
  };
}

/** An audit event as if it had been raised. `given` is as for raiseEvent, and gets the fields that it would add. */
export function unraisedAudit(
  addressSpace: AddressSpace,
  type: string,
  given: Record<string, VariantOptions>,
): HistoryEvent {
  const nodeId = (id: number): VariantOptions => ({ dataType: DataType.NodeId, value: makeNodeId(id) });
  given.eventId = addressSpace.generateEventId();
  given.eventType = nodeId(ObjectTypeIds[type as keyof typeof ObjectTypeIds]);
  given.receiveTime = given.time ?? {};
  return eventOf("audit", type, fieldsOfOptions(given));
}

/** The fields of a mark that only the history has. It may be made after the address space has gone. */
function fieldsOfMark(type: NodeId, { kind, time: ticks, source, severity, message, lost = 0 }: HistoryEvent): Fields {
  const time = timeOf(ticks);
  const date = Object.assign(new Date(time.ms), { picoseconds: picosecondsOf(time) });
  const fields: [string, DataType, unknown][] = [
    ["EventId", DataType.ByteString, randomBytes(16)],
    ["EventType", DataType.NodeId, type],
    ["SourceNode", DataType.NodeId, kind === "audit" ? makeNodeId(ObjectIds.Server) : instanceId(source)],
    ["SourceName", DataType.String, source],
    ["Time", DataType.DateTime, date],
    ["ReceiveTime", DataType.DateTime, date],
    ["Message", DataType.LocalizedText, { text: message }],
    ["Severity", DataType.UInt16, severity],
  ];
  const variants = fields.map(([path, dataType, value]) => [path, new Variant({ dataType, value })] as const);
  return new Map(variants).set("Count", variantOf(DataType.UInt64, lost));
}

/** Gives the function that ends it. */
export function recordEvents(addressSpace: AddressSpace, history: History, audit: AuditTrail): () => void {
  const auditType = mustFind(addressSpace, `i=${ObjectTypeIds.AuditEventType}`) as UAObjectType;
  const interruptType = declared(addressSpace, "InterruptEventType");
  if (history.settings.interrupts) passedOver.delete(interruptType);
  else passedOver.add(interruptType);
  const markType = declared(addressSpace, LOSS_MARK.type);
  const { nodeId: markTypeId } = markType;
  const alarmChanges = changeQueueOf(addressSpace);
  history.takeEventsFrom({
    encodeMark: (mark) => encodeFields(fieldsOfMark(markTypeId, mark)),
    caughtUp() {
      const [alarms, entries] = [alarmChanges.reported(), audit.delivered()];
      return alarms && entries ? alarms.then(() => entries) : (alarms ?? entries);
    },
  });

  /** `origin` is a condition, or the type of any other event. */
  const kindOf = (origin: BaseNode): EventKind | undefined => {
    if (origin === interruptType) return history.settings.interrupts ? "interrupt" : undefined;
    if (origin.nodeClass === NodeClass.Object || origin.nodeId.namespace === NAMESPACE.types) return "alarm";
    return (origin as UAObjectType).isSubtypeOf(auditType) ? "audit" : undefined;
  };

  const record = (event: IEventData): void => {
    const origin = event.getEventDataSource();
    const kind = kindOf(origin);
    if (kind === undefined) return;
    const fields = fieldsOfEvent(event);
    const isCondition = origin.nodeClass === NodeClass.Object;
    if (isCondition) fields.set(CONDITION_ID, new Variant({ dataType: DataType.NodeId, value: origin.nodeId }));
    const type = isCondition ? (origin as UAObject).typeDefinitionObj : origin;
    const stored = eventOf(kind, type.browseName.name ?? "", fields);
    const count = origin === markType ? fields.get("Count") : undefined;
    if (count !== undefined) stored.lost = plainOf(count) as number;
    history.addEvent(stored);
  };
  const { server } = addressSpace.rootFolder.objects;
  server.on("event", record);
  return () => {
    server.removeListener("event", record);
    passedOver.delete(interruptType);
  };
}
