/** Reads a server's alarms from the variables of their conditions. */
import { NodeClass } from "node-opcua";
import { clockText } from "../localTime.ts";
import { table } from "../table.ts";
import { nodeIdOf } from "./meanings.ts";
import { browse, readMembers } from "./reading.ts";
import type { Session } from "./session.ts";

export interface AlarmReading {
  /** The name that `ack` takes: the line's tag, or else the same as `node`. */
  name: string;
  node: string;
  tag: string | null;
  enabled: boolean;
  active: boolean;
  acknowledged: boolean;
  shelved: boolean;
  severity: number | null;
  message: string | null;
  /** When it last became active or normal. */
  time: string | null;
  comment: string | null;
  /** Who wrote the comment. */
  user: string | null;
}

const FLAGS = ["Retain", "EnabledState.Id", "SuppressedOrShelved"] as const;
const DETAILS = [
  ...FLAGS,
  ...["ActiveState.Id", "ActiveState.TransitionTime", "AckedState.Id"],
  ...["Severity", "Message", "Comment", "ClientUserId"],
] as const;

const textOf = (value: unknown): string | null => (typeof value === "string" && value !== "" ? value : null);

export async function alarmIds({ session, names }: Session): Promise<string[]> {
  const folders = [...names.directory.cards, "Engine"].map((owner) => nodeIdOf(`${owner}.Alarms`));
  const children = (await browse(session, folders)).flat();
  return children.flatMap(({ nodeId, nodeClass }) => (nodeClass === NodeClass.Object ? [String(nodeId.value)] : []));
}

export async function readAlarms({ session, names }: Session, ids: readonly string[]): Promise<AlarmReading[]> {
  const tags = new Map(names.directory.tags.map(({ name, line }) => [`${line}.Alarm`, name]));
  return (await readMembers(session, ids, DETAILS)).map((members, at) => {
    const node = ids[at] ?? "";
    return {
      name: tags.get(node) ?? node,
      node,
      tag: tags.get(node) ?? null,
      enabled: members["EnabledState.Id"] === true,
      active: members["ActiveState.Id"] === true,
      acknowledged: members["AckedState.Id"] !== false,
      shelved: members.SuppressedOrShelved === true,
      severity: members.Severity as number | null,
      message: textOf(members.Message),
      time: textOf(members["ActiveState.TransitionTime"]),
      comment: textOf(members.Comment),
      user: textOf(members.ClientUserId),
    };
  });
}

/** An alarm that is active or unacknowledged, and that nobody has put aside. */
export const needsAttention = ({ active, acknowledged, shelved }: AlarmReading): boolean =>
  (active || !acknowledged) && !shelved;

/** The most urgent first. Without `all`, only those that are not at rest. */
export async function readAlarmList(connected: Session, all: boolean): Promise<AlarmReading[]> {
  let ids = await alarmIds(connected);
  if (!all) {
    const flags = await readMembers(connected.session, ids, FLAGS);
    ids = ids.filter((_, at) => {
      const each = flags[at];
      return each?.Retain === true || each?.SuppressedOrShelved === true || each?.["EnabledState.Id"] === false;
    });
  }
  return (await readAlarms(connected, ids)).sort(
    (a, b) =>
      Number(needsAttention(b)) - Number(needsAttention(a)) ||
      Number(b.active) - Number(a.active) ||
      (b.severity ?? 0) - (a.severity ?? 0) ||
      String(b.time).localeCompare(String(a.time)),
  );
}

export function stateText({ enabled, active, acknowledged, shelved }: AlarmReading): string {
  if (!enabled) return "disabled";
  const acknowledgement = !acknowledged ? ["unacknowledged"] : active ? ["acknowledged"] : [];
  return [active ? "active" : "normal", ...acknowledgement, ...(shelved ? ["shelved"] : [])].join(", ");
}

export function alarmTable(alarms: readonly AlarmReading[]): string {
  return table(
    alarms.map((alarm) => [
      alarm.name,
      stateText(alarm),
      String(alarm.severity ?? ""),
      alarm.time === null ? "" : clockText(alarm.time),
      alarm.message ?? "",
      alarm.comment === null ? "" : `${alarm.comment} (${alarm.user ?? "anonymous"})`,
    ]),
    ["ALARM", "STATE", "SEVERITY", "SINCE", "MESSAGE", "COMMENT"],
  );
}
