/** The scan's timing, the clients, and one card's counter, timer and interrupts, as rows of text. */
import { mayActAs, type Role } from "../common/roles.ts";
import type { Control } from "../control/control.ts";
import type { Plant } from "../control/interface.ts";
import { INTERRUPT_SOURCES, type Card } from "../io/card.ts";
import { periodMsOf } from "../io/timerPeriod.ts";
import type { Diagnostics, Row } from "./protocol.ts";

const numeral = (value = 0): string => Math.round(value).toLocaleString("en");

/** The status that a part of the card shows instead of its values, if it has none. */
export function whyNoValue({ info, fault }: Card, feature: "counters" | "interrupts"): string | undefined {
  if (!info.features.has(feature)) return "BadNotSupported";
  return fault.kind === "removed" ? "BadNoCommunication" : undefined;
}

function factsOf(card: Card): Row[] {
  const { counter, timer, interrupts } = card;
  const periodMs = periodMsOf(timer?.periodTicks ?? 0);
  const counterRows = [
    ["Counter", counter?.running === true ? "running" : "stopped"],
    ["Count", numeral(counter?.count)],
    ["Total", `${numeral(counter?.total)}${counter?.uncertain === true ? " UncertainSensorNotAccurate" : ""}`],
    ["Timer", periodMs === 0 ? "stopped" : `every ${periodMs} ms`],
  ];
  const interruptRows = INTERRUPT_SOURCES.flatMap((sources, channel) => {
    const { isc = 0, pending = 0, counts = [] } = interrupts ?? {};
    return [
      [`INT${channel + 1} source`, String(sources[(isc >> (2 * channel)) & 3])],
      [`INT${channel + 1} count`, `${numeral(counts[channel])}${(pending >> channel) & 1 ? ", pending" : ""}`],
    ];
  });
  const shown = (rows: Row[], status: string | undefined): Row[] =>
    status === undefined ? rows : rows.map(([label = ""]) => [label, status]);
  return [...shown(counterRows, whyNoValue(card, "counters")), ...shown(interruptRows, whyNoValue(card, "interrupts"))];
}

/** Over OPC UA, only the audit events tell who is logged in and from where, and only an engineer gets those. */
function clientsFor(viewer: Role, control: Control): Row[] | undefined {
  if (!mayActAs(viewer, "engineer")) return undefined;
  return control
    .clients()
    .map(({ name, user, role, address, security }) => [name, `${user}, ${role}`, address, security]);
}

export function diagnosticsOf({ io, control }: Plant, card: Card, role: Role): Diagnostics {
  const { overruns, recordsLost, latenessP50Ns = 0, latenessP99Ns = 0, latenessMaxNs = 0 } = io.statistics ?? {};
  const latenessUs = [latenessP50Ns, latenessP99Ns, latenessMaxNs].map((ns) => numeral(ns / 1000));
  return {
    facts: factsOf(card),
    clients: clientsFor(role, control),
    scan: [
      ["Period", `${io.scan.periodNs / 1e6} ms, ${io.scheduling}`],
      ["Skipped scans", numeral(overruns)],
      ["Lost records", numeral(recordsLost)],
      ["Late: p50, p99, max", `${latenessUs.join(" / ")} µs`],
    ],
    lateness: io
      .lateness()
      .bands.map(({ upToNs, scans }) => ({ upToUs: upToNs === Infinity ? null : upToNs / 1000, scans })),
  };
}
