/** What the command and the server say to each other: one request, and then replies, each a line of JSON. */
import { z } from "zod";

export const PROTOCOL_VERSION = 1;
export const MAX_REQUEST_BYTES = 32 * 1024;

/** The server sends a reply at least this often, so the command can tell a long reload from a frozen server. */
export const SIGN_OF_LIFE_MS = 2000;

export const requestSchema = z.object({
  version: z.literal(PROTOCOL_VERSION),
  /** The file as the user named it, made absolute. */
  file: z.string(),
  /** For the audit. Only the server's user and root can connect, so they are believed. */
  user: z.string(),
  isDryRun: z.boolean(),
});

export type Request = z.output<typeof requestSchema>;

const answerSchema = z.object({
  /**
   * `acceptable` is the good end of a dry run. After `refused` and `stopping`, nothing has changed. After `failed`, which
   * an internal error causes, a part may have.
   */
  outcome: z.enum(["applied", "acceptable", "refused", "stopping", "failed"]),
  changes: z.array(z.string()),
  warnings: z.array(z.string()),
  /** The changes that only a restart can make. */
  needsRestart: z.array(z.string()),
  /** All other reasons for a refusal or a failure. */
  errors: z.array(z.string()),
});

export type Answer = z.output<typeof answerSchema>;

export const LISTS = ["changes", "warnings", "needsRestart", "errors"] as const;

/** The lists come in pieces, and the outcome comes last. */
export const replySchema = answerSchema.partial();

export type Reply = z.output<typeof replySchema>;

export function answerOf(outcome: Answer["outcome"], lists: Reply = {}): Answer {
  return { changes: [], warnings: [], needsRestart: [], errors: [], ...lists, outcome };
}
