import type { Level, LineDescription } from "../protocol.ts";

export const levelWord = (level: Level | undefined): string => (level === 1 ? "ON" : level === 0 ? "off" : "Bad");

export const lineName = ({ id, tag }: LineDescription): string => (tag === "" ? id : `${tag} (${id})`);

const UNITS = [
  [3600e6, "h"],
  [60e6, "min"],
  [1e6, "s"],
  [1e3, "ms"],
] as const;

/** A round length, as the width of the diagram is. */
export function roundDuration(us: number): string {
  const [size, unit] = UNITS.find(([each]) => us >= each) ?? [1, "µs"];
  return `${us / size} ${unit}`;
}

/** To the microsecond. */
export function exactDuration(us: number): string {
  return us < 1e6 ? `${(us / 1e3).toFixed(3)} ms` : `${(us / 1e6).toFixed(6)} s`;
}

/** In the browser's time zone, as "2026-12-21T14:30:00.000". */
export function localTime(us: number): string {
  const ms = Math.floor(us / 1000);
  return new Date(ms - new Date(ms).getTimezoneOffset() * 60_000).toISOString().slice(0, -1);
}

export function clockTime(us: number, decimals: number): string {
  const whole = `${localTime(us).slice(11)}${String(Math.floor(us) % 1000).padStart(3, "0")}`;
  return whole.slice(0, decimals === 0 ? 8 : 9 + decimals);
}
