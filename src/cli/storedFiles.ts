/** The files and folders that a server stores. A new stored file needs a row, which a test of the backup checks. */
import { basename, dirname, relative, sep } from "node:path";
import type { Config } from "../config/config.ts";
import { canonical } from "../io/livePaths.ts";

export const HISTORY = "history.db";
export const CARD_LIST = "cards.json";

/**
 * - `data` is backed up and restored as it is. So is `secret`, which only its owner may read.
 * - `card` is what one machine knows of its own cards. A restore never replaces it.
 * - `journal` belongs to the history's file, and `scratch` is of no use after a restore.
 */
export type StoredKind = "data" | "secret" | "history" | "journal" | "card" | "scratch";

const IN_DATA_DIR: [name: RegExp, kind: StoredKind][] = [
  [/^users\.(json|names)$/, "secret"],
  [/^(alarms|mqtt|[\w:.-]+\.counts)\.json$/, "data"],
  [/^(cards\.json|[\w:.-]+\.state)$/, "card"],
  [/^history\.db$/, "history"],
  [/^history\.db-(wal|shm|journal|recovery)$/, "journal"],
  [/^history\.db[-.]|\.(sim|sock)$|\.(json|names|state)\.((\d+\.)?new|last|damaged-.*)$/, "scratch"],
];

/** What a server makes at the top of certsDir. */
export const IN_CERTS_DIR = [".initialized", "own", "trusted", "issuers", "rejected", "denied"];

/** Undefined for a name that no server writes. dataDir may be a folder that holds other things too. */
export function storedKindOf(name: string): StoredKind | undefined {
  return IN_DATA_DIR.find(([pattern]) => pattern.test(name))?.[1];
}

/** The files that the configuration names, and whether each is a secret. */
export function namedFiles({ ioLists, mqtt, web }: Config): Map<string, boolean> {
  const open = [...ioLists, mqtt?.ca, mqtt?.certificate, web?.tls?.certificate];
  const secret = [mqtt?.passwordFile, mqtt?.key, web?.tls?.key];
  return new Map([...open, ...secret].flatMap((path) => (path === undefined ? [] : [[path, secret.includes(path)]])));
}

/** Whether a server of this configuration stores something at this path, now or later. */
export function isStoredAt(path: string, { dataDir, security, history }: Config): boolean {
  const real = canonical(path);
  const [top = ""] = relative(canonical(security.certsDir), real).split(sep);
  return (
    IN_CERTS_DIR.includes(top) ||
    (canonical(dirname(path)) === canonical(dataDir) && storedKindOf(basename(path)) !== undefined) ||
    (dirname(real) === canonical(dataDir) && storedKindOf(basename(real)) !== undefined) ||
    (history !== undefined && real.startsWith(canonical(history.path)))
  );
}
