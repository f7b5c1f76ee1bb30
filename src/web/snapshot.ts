/** All that the page shows of one card, but for the timing diagram. */
import type { Alarms } from "../alarms/alarms.ts";
import type { History } from "../history/history.ts";
import { INTERRUPT_SOURCES, type Card } from "../io/card.ts";
import type { Io } from "../io/io.ts";
import type { InProcess } from "../opcua/inProcess.ts";
import type { Lines } from "./lines.ts";
import type { Row, Snapshot } from "./protocol.ts";

export interface Sources {
  io: Io;
  alarms: Alarms;
  history: History | undefined;
  server: InProcess;
  lines: Lines;
}

/** A value that is not Good shows its status. */
function shown(
  server: InProcess,
  id: string,
  word: (value: number) => string = (value) => value.toLocaleString("en"),
): string {
  const { value = null, status = "" } = server.read(id) ?? {};
  return [value === null ? "" : word(value as number), status === "Good" ? "" : status].join(" ").trim();
}

function factsOf(server: InProcess, { name }: Card): Row[] {
  const of = (id: string, word?: (value: number) => string): string => shown(server, `${name}.${id}`, word);
  return [
    ["Counter", of("Counter.Running", (running) => (running ? "running" : "stopped"))],
    ["Count", of("Counter.Count")],
    ["Total", of("Counter.Total")],
    ["Timer", of("Timer.Period", (ms) => (ms === 0 ? "stopped" : `every ${ms} ms`))],
    ...INTERRUPT_SOURCES.flatMap((sources, channel) => {
      const member = (last: string): string => `Interrupts.Int${channel + 1}${last}`;
      const pending = of(member("Pending"), (isPending) => (isPending ? "pending" : ""));
      return [
        [`INT${channel + 1} source`, of(member("Source"), (source) => String(sources[source]))],
        [`INT${channel + 1} count`, [of(member("Count")), pending].filter(Boolean).join(", ")],
      ];
    }),
  ];
}

function noticesOf({ name, fault, trip, lock: { holder } }: Card): string[] {
  return [
    ...[fault, trip].flatMap(({ kind, message }) => (kind === "none" ? [] : [message])),
    ...(holder === undefined ? [] : [`${name} is locked by ${holder.user} (${holder.client.slice(0, 100)})`]),
  ];
}

function alarmsOf({ all }: Alarms): Row[] {
  return all
    .map(({ alarm }) => alarm)
    .filter((alarm) => alarm.isRetained)
    .sort((a, b) => b.severity - a.severity)
    .map(({ id, severity, state: { message, active, acknowledged, shelving } }) => {
      const words = [
        active ? "active" : "cleared",
        !acknowledged && "unacknowledged",
        shelving !== "none" && "shelved",
      ];
      return [message, words.filter(Boolean).join(", "), String(severity), id];
    });
}

export function snapshotOf({ io, alarms, server, lines }: Sources, card: Card, role: string): Snapshot {
  const placed = card.layout.lines.map((line) => ({ card, line }));
  const microseconds = (id: string): string =>
    shown(server, `Engine.${id}`, (us) => Math.round(us).toLocaleString("en"));
  return {
    role,
    levels: placed.map((each) => lines.level(each)),
    isOutput: placed.map((each) => lines.isOutput(each)),
    notices: noticesOf(card),
    facts: factsOf(server, card),
    alarms: alarmsOf(alarms),
    clients: server
      .clients()
      .map(({ name, user, role, address, security }) => [name, `${user}, ${role}`, address, security]),
    scan: [
      ["Period", `${io.scan.periodNs / 1e6} ms, ${shown(server, "Engine.Scheduling", String)}`],
      ["Skipped scans", shown(server, "Engine.Overruns")],
      ["Lost records", shown(server, "Engine.RecordsLost")],
      ["Late: p50, p99, max", `${["LatenessP50", "LatenessP99", "LatenessMax"].map(microseconds).join(" / ")} µs`],
    ],
    lateness: io
      .lateness()
      .bands.map(({ upToNs, scans }) => ({ upToUs: upToNs === Infinity ? null : upToNs / 1000, scans })),
  };
}
