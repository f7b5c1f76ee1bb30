/** An alarm's state as the fields of OffNormalAlarmType (OPC 10000-9), and as our own two for chatter. */
import { DataType, NodeId, ObjectTypeIds, resolveNodeId, StatusCodes, Variant, type BaseNode } from "node-opcua";
import { isRetained, markedMessage, MAX_SHELVE_MS, type AlarmState } from "../../../alarms/state.ts";
import type { Time } from "../../../io/io.ts";
import { picosecondsOf } from "../value.ts";

export interface Subject {
  type: BaseNode;
  source: BaseNode;
  sourceName: string;
  name: string;
  /** Of a line's alarm: the variable that holds its normal value. */
  normalState: NodeId | undefined;
}

/** What only a reload changes. */
export interface Constants extends Subject {
  severity: number;
  /** It is 0 until the severity changes. */
  lastSeverity: number;
  /** When the condition was made, or got its present severity. */
  severityTime: Time;
}

export interface Field {
  /** Such as "ActiveState.Id". */
  path: string;
  /** Of a field that the standard does not declare. */
  own?: { dataType: DataType; description: string };
  /** Whether it keeps its value while the alarm is disabled. The others are BadConditionDisabled. */
  isAlwaysValid: boolean;
  /** Gives something that is cheap to compare. While that stays the same, so does the value. */
  key: (state: AlarmState, constants: Constants) => unknown;
  value: (state: AlarmState, constants: Constants) => Variant;
  /** When it last changed, where the state says so. */
  time?: (state: AlarmState, constants: Constants) => Time;
}

const variant = (dataType: DataType, value: unknown): Variant => new Variant({ dataType, value });
const string = (value: string): Variant => variant(DataType.String, value);
const text = (words: string, locale = ""): Variant =>
  variant(DataType.LocalizedText, { text: words, locale: locale || null });
const id = (value: NodeId | number): Variant => variant(DataType.NodeId, resolveNodeId(value));
const date = (time: Time): Variant =>
  variant(DataType.DateTime, Object.assign(new Date(time.ms), { picoseconds: picosecondsOf(time) }));
export const duration = (ms: number): Variant => variant(DataType.Double, ms);

const [FALSE, TRUE] = [variant(DataType.Boolean, false), variant(DataType.Boolean, true)];
const flag = (value: boolean): Variant => (value ? TRUE : FALSE);
const NO_NODE = id(NodeId.nullNodeId);

/** The states of ShelvedStateMachineType, with their standard NodeIds. */
const SHELVING = {
  none: { name: text("Unshelved", "en"), id: id(2930) },
  timed: { name: text("Timed Shelved", "en"), id: id(2932) },
  oneShot: { name: text("One Shot Shelved", "en"), id: id(2933) },
};

const ALWAYS_VALID = /^(Event|Source|Time$|ReceiveTime|EnabledState|Condition|BranchId|Retain)/;

function field<Key>(
  path: string,
  key: (state: AlarmState) => Key,
  value: (key: Key, state: AlarmState) => Variant,
  time?: Field["time"],
): Field {
  return { path, isAlwaysValid: ALWAYS_VALID.test(path), key, value: (state) => value(key(state), state), time };
}

function constant(path: string, value: (constants: Constants) => Variant): Field {
  return { path, isAlwaysValid: ALWAYS_VALID.test(path), key: () => 0, value: (_, constants) => value(constants) };
}

/** A field that changes with the severity. */
function ofSeverity(path: string, value: (constants: Constants) => Variant): Field {
  return { ...constant(path, value), key: (_, constants) => constants, time: (_, { severityTime }) => severityTime };
}

/** A TwoStateVariable and its Id. */
function twoState(
  path: string,
  isTrue: (state: AlarmState) => boolean,
  names: [whenFalse: string, whenTrue: string],
  time?: Field["time"],
): Field[] {
  const [whenFalse, whenTrue] = [text(names[0], "en"), text(names[1], "en")];
  return [field(path, isTrue, (is) => (is ? whenTrue : whenFalse), time), field(`${path}.Id`, isTrue, flag, time)];
}

const classOf = ({ normalState }: Subject): keyof typeof ObjectTypeIds =>
  normalState === undefined ? "SystemConditionClassType" : "ProcessConditionClassType";

const eventTime = (state: AlarmState): Time => state.time;
const activeTime = (state: AlarmState): Time => state.activeTime;
const commentTime = (state: AlarmState): Time => state.commentTime;
const sightTime = (state: AlarmState): Time => state.sightTime;

export const UNSHELVE_TIME = "ShelvingState.UnshelveTime";

/** A parent comes before its children. */
export const FIELDS: readonly Field[] = [
  field(
    "EventId",
    (state) => state.eventIds.at(-1),
    (hex) => variant(DataType.ByteString, Buffer.from(hex ?? "", "hex")),
  ),
  constant("EventType", ({ type }) => id(type.nodeId)),
  constant("SourceNode", ({ source }) => id(source.nodeId)),
  constant("SourceName", ({ sourceName }) => string(sourceName)),
  field("Time", eventTime, date),
  field("ReceiveTime", eventTime, date),
  field("Message", markedMessage, (message) => text(message)),
  ofSeverity("Severity", ({ severity }) => variant(DataType.UInt16, severity)),
  constant("ConditionClassId", (subject) => id(ObjectTypeIds[classOf(subject)])),
  constant("ConditionClassName", (subject) => text(classOf(subject))),
  constant("ConditionName", ({ name }) => string(name)),
  constant("BranchId", () => NO_NODE),
  field("Retain", isRetained, flag),
  ...twoState("EnabledState", (state) => state.enabled, ["Disabled", "Enabled"]),
  field(
    "Quality",
    (state) => state.inSight,
    (inSight) => variant(DataType.StatusCode, inSight ? StatusCodes.Good : StatusCodes.BadDeviceFailure),
    sightTime,
  ),
  field("Quality.SourceTimestamp", sightTime, date, sightTime),
  ofSeverity("LastSeverity", ({ lastSeverity }) => variant(DataType.UInt16, lastSeverity)),
  ofSeverity("LastSeverity.SourceTimestamp", ({ severityTime }) => date(severityTime)),
  field("Comment", commentTime, (_, state) => text(state.comment, state.commentLocale), commentTime),
  field("Comment.SourceTimestamp", commentTime, date, commentTime),
  field("ClientUserId", (state) => state.user, string, commentTime),
  ...twoState("AckedState", (state) => state.acknowledged, ["Unacknowledged", "Acknowledged"]),
  ...twoState("ActiveState", (state) => state.active, ["Inactive", "Active"], activeTime),
  field("ActiveState.TransitionTime", activeTime, date, activeTime),
  constant("InputNode", ({ normalState, source }) => (normalState === undefined ? NO_NODE : id(source.nodeId))),
  constant("NormalState", ({ normalState }) => (normalState === undefined ? NO_NODE : id(normalState))),
  field("SuppressedOrShelved", (state) => state.shelving !== "none", flag),
  constant("MaxTimeShelved", () => duration(MAX_SHELVE_MS)),
  field(
    "ShelvingState.CurrentState",
    (state) => SHELVING[state.shelving],
    (shelving) => shelving.name,
  ),
  field(
    "ShelvingState.CurrentState.Id",
    (state) => SHELVING[state.shelving],
    (shelving) => shelving.id,
  ),
  field(UNSHELVE_TIME, (state) => state.shelfLeftMs, duration),
  {
    ...field("Chattering", (state) => state.chattering, flag),
    own: { dataType: DataType.Boolean, description: "True while the alarm changes too often, and is held active." },
  },
  {
    ...field(
      "MergedChanges",
      (state) => state.mergedChanges,
      (count) => variant(DataType.UInt32, Math.min(count, 2 ** 32 - 1)),
      (state) => state.mergedTime,
    ),
    own: { dataType: DataType.UInt32, description: "The changes of the present or the last chatter." },
  },
];

export const NOTHING = new Variant(null);

/** A state with the value of each field. */
export interface Snapshot {
  state: AlarmState;
  constants: Constants;
  values: readonly Variant[];
}

/** It shares the values that have not changed with an earlier snapshot. A field that is not valid has a null value. */
export function snapshotOf(state: AlarmState, constants: Constants, earlier?: Snapshot): Snapshot {
  const values = FIELDS.map(({ isAlwaysValid, key, value }, at) => {
    if (!state.enabled && !isAlwaysValid) return NOTHING;
    const last = earlier?.values[at] ?? NOTHING;
    return earlier !== undefined && last !== NOTHING && key(state, constants) === key(earlier.state, earlier.constants)
      ? last
      : value(state, constants);
  });
  return { state, constants, values };
}
