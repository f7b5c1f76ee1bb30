/** A card's troubles, worded once for the log and for events. */
import type { PortsState, WatchdogState } from "../engine/records.ts";
import { spanValue, type Layout } from "./layout.ts";

export interface Fault {
  kind: "none" | "removed" | "stuck";
  message: string;
}

export interface Trip {
  kind: WatchdogState["trip"];
  message: string;
}

export function faultOf(card: string, layout: Layout, { missing, stuck }: PortsState, before: Fault): Fault {
  if (missing) return { kind: "removed", message: `${card} does not answer; its values are Bad` };
  if (stuck.some((bits) => bits !== 0)) {
    const lines = layout.lines.filter((line) => spanValue(stuck, line) === 1).map((line) => line.name);
    return { kind: "stuck", message: `${card}: outputs do not follow, so check their wiring: ${lines.join(", ")}` };
  }
  if (before.kind === "none") return before;
  const returned = `${card} answers again: its outputs are safe, and its counter, timer and interrupts are off`;
  return { kind: "none", message: before.kind === "removed" ? returned : `${card}: every output follows again` };
}

export function tripOf(card: string, { trip }: WatchdogState): Trip {
  if (trip === "none")
    return { kind: trip, message: `${card}: the trip was reset; outputs stay safe until they are written` };
  const cause = trip === "watchdog" ? "its heartbeat stopped" : "the server was frozen";
  return {
    kind: trip,
    message: `${card} is tripped, since ${cause}; outputs are safe until ${card}.Watchdog.Tripped is set false`,
  };
}
