/** The nodes that tell a client which events the history stores (OPC 10000-11, 5.4). */
import {
  AccessLevelFlag,
  AttributeIds,
  DataType,
  EventFilter,
  NodeClass,
  NodeId,
  NodeIdType,
  ObjectTypeIds,
  SimpleAttributeOperand,
  type BaseNode,
  type IAddressSpace,
  type UAObject,
  type UAObjectType,
  type UAVariable,
} from "node-opcua";
import { LOSS_MARK, type HistorySettings } from "../../../history/model.ts";
import { NAMESPACE } from "../../namespaces.ts";
import { declared, mustFind } from "../../nodes/instance.ts";
import { removeNode } from "../../patches/removal.ts";

const FILTER_NAME = { namespaceIndex: 0, name: "HistoricalEventFilter" };

/** Each stands for its subtypes too. */
function storedTypes(addressSpace: IAddressSpace, { interrupts }: HistorySettings): BaseNode[] {
  const standard = [ObjectTypeIds.AlarmConditionType, ObjectTypeIds.AuditEventType];
  const types = [...standard.map((id) => mustFind(addressSpace, `i=${id}`)), declared(addressSpace, LOSS_MARK.type)];
  return interrupts ? [...types, declared(addressSpace, "InterruptEventType")] : types;
}

/** The mandatory fields of a type, without those that it inherits. */
function fieldsOf(type: BaseNode): SimpleAttributeOperand[] {
  return type
    .getAggregates()
    .filter(({ nodeClass, modellingRule }) => nodeClass === NodeClass.Variable && modellingRule === "Mandatory")
    .map(
      ({ browseName }) =>
        new SimpleAttributeOperand({
          typeDefinitionId: type.nodeId,
          browsePath: [browseName],
          attributeId: AttributeIds.Value,
        }),
    );
}

function withSupertypes(type: BaseNode): BaseNode[] {
  const supertype = (type as UAObjectType).subtypeOfObj;
  return supertype === null ? [type] : [...withSupertypes(supertype), type];
}

function addFilterProperty(notifier: UAObject): UAVariable {
  const isOurs = notifier.nodeId.namespace === NAMESPACE.instances;
  const namespace = isOurs ? notifier.namespace : notifier.addressSpace.getOwnNamespace();
  return namespace.addVariable({
    nodeId: new NodeId(NodeIdType.STRING, `${String(notifier.browseName.name)}.${FILTER_NAME.name}`, namespace.index),
    browseName: FILTER_NAME,
    propertyOf: notifier,
    typeDefinition: "PropertyType",
    dataType: "EventFilter",
    accessLevel: AccessLevelFlag.CurrentRead,
  });
}

/** With no history, the notifier has no such property. */
export function setHistoricalEventFilter(notifier: UAObject, settings: HistorySettings | undefined): void {
  const property = notifier.getPropertyByName(FILTER_NAME.name);
  if (settings === undefined) {
    if (property !== null) removeNode(property);
    return;
  }
  const types = storedTypes(notifier.addressSpace, settings);
  const selectClauses = [...new Set(types.flatMap(withSupertypes))].flatMap(fieldsOf);
  const value = { dataType: DataType.ExtensionObject, value: new EventFilter({ selectClauses }) };
  (property ?? addFilterProperty(notifier)).setValueFromSource(value);
}
