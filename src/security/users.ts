/** users.json in dataDir. */
import { createHash, type X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { codeOf, Failure, messageOf } from "../failure.ts";
import { ROLES } from "../roles.ts";
import { PRIVATE, replaceFile } from "./files.ts";
import { scryptSchema } from "./passwords.ts";

const VERSION = 1;
const LOCK_WAIT_MS = 3000;

/** What the audit calls a client that has not logged in, so no user may have this name. */
export const ANONYMOUS = "anonymous";
export const USER_NAME = /^[\p{L}\p{N}][\p{L}\p{N}_.@-]{0,63}$/u;

const userSchema = z
  .object({
    name: z.string().regex(USER_NAME),
    role: z.enum(ROLES),
    scrypt: scryptSchema.optional(),
    certificateSha256: z.hex().length(64).optional(),
  })
  .refine((user) => (user.scrypt === undefined) !== (user.certificateSha256 === undefined), {
    error: "a user has either a password or a certificate",
  });

const fileSchema = z.object({ version: z.literal(VERSION), users: z.array(userSchema) });

export type User = z.output<typeof userSchema>;

export function usersPath(dataDir: string): string {
  return join(dataDir, "users.json");
}

export function sha256Of({ raw }: X509Certificate): string {
  return createHash("sha256").update(raw).digest("hex");
}

/** With no file, there are no users. */
export function readUsers(path: string): User[] {
  const damaged = (how: string): Failure =>
    new Failure(`${path} is damaged (${how}); restore it, or remove it and add the users again`);
  let data: unknown;
  try {
    data = JSON.parse(readFileSync(path, "utf8"));
  } catch (error) {
    if (codeOf(error) === "ENOENT") return [];
    // The parser's message would quote the file.
    if (error instanceof SyntaxError) throw damaged("it is not JSON");
    throw new Failure(`cannot read ${path} (${messageOf(error)}); it must belong to the user that runs the server`);
  }
  const version = (data as { version?: unknown } | null)?.version;
  if (typeof version === "number" && version > VERSION)
    throw new Failure(`${path} has format ${version}, from a later release; upgrade, or restore an older file`);
  const parsed = fileSchema.safeParse(data);
  if (parsed.success) return parsed.data.users;
  throw damaged(parsed.error.issues.map((issue) => `${issue.path.join(".")}: ${issue.message}`)[0] ?? "");
}

/** Commands that run at once take turns, so neither change is lost. */
export async function changeUsers(path: string, change: (users: User[]) => User[]): Promise<void> {
  const draft = `${path}.new`;
  const content = (): string => `${JSON.stringify({ version: VERSION, users: change(readUsers(path)) }, null, 2)}\n`;
  const end = performance.now() + LOCK_WAIT_MS;
  while (performance.now() < end) {
    try {
      replaceFile(path, PRIVATE, content, draft);
      return;
    } catch (error) {
      if (error instanceof Failure) throw error;
      if (codeOf(error) !== "EEXIST")
        throw new Failure(`cannot write ${path} (${messageOf(error)}); run this as the server's user, or with sudo`);
    }
    await sleep(20);
  }
  throw new Failure(`another command is changing ${path}; if none is running, remove ${draft}`);
}
