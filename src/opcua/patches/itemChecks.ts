/**
 * What OPC 10000-4 asks of a monitored item before it is made or modified. node-opcua accepts many items that can never
 * report, and checks a modification only after it has carried it out.
 */
import {
  AggregateFilter,
  AttributeIds,
  DataChangeFilter,
  DataChangeTrigger,
  DeadbandType,
  EventFilter,
  EventFilterResult,
  EventNotifierFlags,
  MonitoredItem,
  NodeClass,
  ObjectIds,
  SessionContext,
  StatusCodes,
  type BaseNode,
  type MonitoringParameters,
  type ReadValueId,
  type StatusCode,
  type UADataType,
  type UAObject,
  type UAVariable,
} from "node-opcua";
import { LIMITS } from "../limits.ts";
import { NAMESPACE } from "../namespaces.ts";
import { elementResultsOf } from "../services/where/clause.ts";
import { mayHaveData } from "./indexRanges.ts";
import { checkSelectClauses } from "./selectClauses.ts";

const { Good } = StatusCodes;

/** node-opcua's clients send this handle for "no change". Its server stops the process if it is to publish it. */
export const NO_HANDLE = 0xffff_ffff;

/** The fields that the results of Create and of Modify share. */
export interface Verdict {
  statusCode: StatusCode;
  filterResult?: EventFilterResult;
}

function holds({ addressSpace, dataType }: UAVariable, supertype: "Number" | "Structure"): boolean {
  return addressSpace.findDataType(dataType)?.isSubtypeOf(addressSpace.findDataType(supertype) as UADataType) === true;
}

function attributeStatus(node: BaseNode, { attributeId, indexRange }: ReadValueId): StatusCode {
  if (attributeId === AttributeIds.Value && node.nodeClass === NodeClass.Variable)
    return indexRange.isEmpty() || mayHaveData(node as UAVariable, indexRange) ? Good : StatusCodes.BadIndexRangeNoData;
  if (attributeId < AttributeIds.NodeId || attributeId > AttributeIds.AccessLevelEx)
    return StatusCodes.BadAttributeIdInvalid;
  const { statusCode, value } = node.readAttribute(SessionContext.defaultContext, attributeId);
  if (statusCode.equals(StatusCodes.BadAttributeIdInvalid)) return statusCode;
  // No other attribute changes its length.
  const whole = value.value as { length?: number } | null;
  const [first = 0] = [indexRange.value as number | number[] | number[][]].flat(2);
  if (!indexRange.isEmpty() && first >= (whole?.length ?? 0)) return StatusCodes.BadIndexRangeNoData;
  // This is the default value of a variable type.
  if (attributeId === AttributeIds.Value) return StatusCodes.BadNotSupported;
  if (attributeId !== AttributeIds.EventNotifier) return Good;
  return (node as UAObject).eventNotifier & EventNotifierFlags.SubscribeToEvents ? Good : StatusCodes.BadNotSupported;
}

/** Checks what an item is to monitor. A value that its user may not read is no fault: its notifications say so. */
export function checkTarget(node: BaseNode, target: ReadValueId): StatusCode {
  if (!target.indexRange.isValid()) return StatusCodes.BadIndexRangeInvalid;
  const status = attributeStatus(node, target);
  if (!status.isGood() || !target.dataEncoding.name) return status;
  const isStructure = target.attributeId === AttributeIds.Value && holds(node as UAVariable, "Structure");
  return isStructure ? Good : StatusCodes.BadDataEncodingInvalid;
}

function dataChangeStatus(node: UAVariable, { trigger, deadbandType, deadbandValue }: DataChangeFilter): StatusCode {
  if (trigger > DataChangeTrigger.StatusValueTimestamp) return StatusCodes.BadMonitoredItemFilterInvalid;
  if (deadbandType === DeadbandType.None) return Good;
  const most = deadbandType === DeadbandType.Percent ? 100 : Number.MAX_VALUE;
  if (deadbandType > DeadbandType.Percent || !(deadbandValue >= 0 && deadbandValue <= most))
    return StatusCodes.BadDeadbandFilterInvalid;
  if (!holds(node, "Number")) return StatusCodes.BadFilterNotAllowed;
  const lacksRange = deadbandType === DeadbandType.Percent && node.getChildByName("EURange", 0) === null;
  return lacksRange ? StatusCodes.BadMonitoredItemFilterUnsupported : Good;
}

function checkEventFilter({ addressSpace }: BaseNode, filter: EventFilter): Verdict {
  const elements = filter.whereClause.elements ?? [];
  const operands = elements.reduce((sum, { filterOperands }) => sum + (filterOperands?.length ?? 0), 0);
  if (Math.max(filter.selectClauses?.length ?? 0, elements.length, operands) > LIMITS.eventFilterClauses)
    return { statusCode: StatusCodes.BadEventFilterInvalid };
  if (filter.binaryStoreSize() > LIMITS.eventFilterBytes) return { statusCode: StatusCodes.BadEventFilterInvalid };
  const selectClauseResults = checkSelectClauses(addressSpace, filter);
  const { statusCode, elementResults } = elementResultsOf(filter.whereClause);
  const filterResult = new EventFilterResult({ selectClauseResults, whereClauseResult: { elementResults } });
  const selectsAny = selectClauseResults.some((status) => status.isGood());
  return { statusCode: selectsAny ? statusCode : StatusCodes.BadEventFilterInvalid, filterResult };
}

export function checkFilter(node: BaseNode, attributeId: AttributeIds, filter: unknown): Verdict {
  if (attributeId === AttributeIds.EventNotifier) {
    if (filter instanceof EventFilter) return checkEventFilter(node, filter);
    if (filter === null) return { statusCode: StatusCodes.BadMonitoredItemFilterInvalid };
  } else if (filter === null) {
    return { statusCode: Good };
  } else if (attributeId === AttributeIds.Value) {
    if (filter instanceof DataChangeFilter) return { statusCode: dataChangeStatus(node as UAVariable, filter) };
    if (filter instanceof AggregateFilter) return { statusCode: StatusCodes.BadMonitoredItemFilterUnsupported };
  }
  const isFilter = [EventFilter, DataChangeFilter, AggregateFilter].some((kind) => filter instanceof kind);
  return { statusCode: isFilter ? StatusCodes.BadFilterNotAllowed : StatusCodes.BadMonitoredItemFilterUnsupported };
}

/** node-opcua claims that most of these announce their changes. They do not, so they must be sampled. */
function isDiagnostic(node: BaseNode | null): boolean {
  if (node === null || node.nodeId.namespace === NAMESPACE.instances) return false;
  return (
    (node.nodeId.namespace === 0 && node.nodeId.value === ObjectIds.Server_ServerDiagnostics) ||
    isDiagnostic((node as UAVariable).parent)
  );
}

/** Any negative interval asks for that of the subscription, and here so does one that is not a number. */
export function reviseInterval(node: BaseNode, parameters: MonitoringParameters, publishingInterval: number): void {
  const { samplingInterval } = parameters;
  const wanted = samplingInterval >= 0 ? samplingInterval : publishingInterval;
  const least = isDiagnostic(node) ? LIMITS.diagnosticsIntervalMs : 0;
  parameters.samplingInterval = Math.min(Math.max(wanted, least), MonitoredItem.maximumSamplingInterval);
}
