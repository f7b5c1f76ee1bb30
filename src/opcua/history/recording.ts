/** Stores events as the Server object's subscribers get them. */
import {
  DataType,
  NodeClass,
  ObjectTypeIds,
  Variant,
  type AddressSpace,
  type BaseNode,
  type IEventData,
  type LocalizedText,
  type UAObject,
  type UAObjectType,
} from "node-opcua";
import type { History } from "../../history/history.ts";
import type { EventKind } from "../../history/model.ts";
import { passedOver } from "../events.ts";
import { declared, mustFind } from "../instance.ts";
import { NAMESPACE } from "../namespaces.ts";
import { isRefreshing } from "../stack/conditions.ts";
import { fieldsOfEvent } from "../stack/eventData.ts";
import { CONDITION_ID, encodeFields } from "./fields.ts";
import { ticksOfDate } from "./pages.ts";

export function recordEvents(addressSpace: AddressSpace, history: History): void {
  const auditType = mustFind(addressSpace, `i=${ObjectTypeIds.AuditEventType}`) as UAObjectType;
  const interruptType = declared(addressSpace, "InterruptEventType");
  if (!history.settings.interrupts) passedOver.add(interruptType);

  /** `origin` is a condition, or the type of any other event. */
  const kindOf = (origin: BaseNode): EventKind | undefined => {
    if (origin === interruptType) return history.settings.interrupts ? "interrupt" : undefined;
    if (origin.nodeClass === NodeClass.Object || origin.nodeId.namespace === NAMESPACE.types) return "alarm";
    return (origin as UAObjectType).isSubtypeOf(auditType) ? "audit" : undefined;
  };

  addressSpace.rootFolder.objects.server.on("event", (event: IEventData) => {
    const origin = event.getEventDataSource();
    const kind = isRefreshing() ? undefined : kindOf(origin);
    if (kind === undefined) return;
    const fields = fieldsOfEvent(event);
    const isCondition = origin.nodeClass === NodeClass.Object;
    if (isCondition) fields.set(CONDITION_ID, new Variant({ dataType: DataType.NodeId, value: origin.nodeId }));
    history.addEvent({
      kind,
      time: ticksOfDate(fields.get("Time")?.value as Date),
      type: (isCondition ? (origin as UAObject).typeDefinitionObj : origin).browseName.name ?? "",
      source: (fields.get("SourceName")?.value as string | undefined) ?? "",
      severity: (fields.get("Severity")?.value as number | undefined) ?? 0,
      message: (fields.get("Message")?.value as LocalizedText | undefined)?.text ?? "",
      fields: encodeFields(fields),
    });
  });
}
