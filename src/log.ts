import winston from "winston";

export type Log = winston.Logger;

export const LOG_LEVELS = ["error", "warn", "info", "debug"] as const;
export const LOG_FORMATS = ["text", "json"] as const;

export interface LogSettings {
  level: (typeof LOG_LEVELS)[number];
  format: (typeof LOG_FORMATS)[number];
}

/** Keeps text from a client or a file on its own line, and out of the terminal's control. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Zl}\p{Zp}\u202a-\u202e\u2066-\u2069]/gu, (character) =>
    character === "\n" ? "\\n" : `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** A message says it all. The other fields of an entry repeat it for programs, and appear only in JSON. */
const text = winston.format.printf(
  ({ timestamp, level, message }) => `${String(timestamp)} ${level.padEnd(5)} ${printable(String(message))}`,
);

/** Logs go to standard error, which leaves standard output to a command's result. */
export function createLog({ level, format }: LogSettings): Log {
  return winston.createLogger({
    level,
    format: winston.format.combine(winston.format.timestamp(), format === "json" ? winston.format.json() : text),
    transports: [new winston.transports.Stream({ stream: process.stderr })],
  });
}
