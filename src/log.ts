import type { Logger } from "winston";
import { printable } from "./printable.ts";

export type Log = Logger;

export const LOG_LEVELS = ["error", "warn", "info", "debug"] as const;
export const LOG_FORMATS = ["text", "json"] as const;

export interface LogSettings {
  level: (typeof LOG_LEVELS)[number];
  format: (typeof LOG_FORMATS)[number];
}

/** Logs go to standard error, which leaves standard output to a command's result. */
export async function createLog({ level, format }: LogSettings): Promise<Log> {
  // Most commands keep no log, and need not wait for this.
  const { default: winston } = await import("winston");
  // A message says it all. The other fields of an entry repeat it for programs, and appear only in JSON.
  const text = winston.format.printf(
    ({ timestamp, level, message }) => `${String(timestamp)} ${level.padEnd(5)} ${printable(String(message))}`,
  );
  return winston.createLogger({
    level,
    format: winston.format.combine(winston.format.timestamp(), format === "json" ? winston.format.json() : text),
    transports: [new winston.transports.Stream({ stream: process.stderr })],
  });
}
