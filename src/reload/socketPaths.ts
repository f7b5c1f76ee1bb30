/**
 * Where a server listens for `reload`: a Unix socket in a folder of /dev/shm that only its user can enter. The folder is
 * named after the configuration file's path. So it is found whatever the file now says, and no disk is involved.
 */
import { lstatSync, mkdtempSync } from "node:fs";
import { basename, join } from "node:path";
import { digestOf, livePath, livePathsStarting, servedKeys } from "../io/livePaths.ts";

const START = "reload.";
/** Three of them and the rest must fit the 107 bytes of a socket's path. */
const KEY_LENGTH = 12;

export interface Listener {
  folder: string;
  uid: number;
  pid: number;
  isSimulation: boolean;
}

function keysOf(configPath: string): string[] {
  return servedKeys(configPath).map((key) => digestOf(key).slice(0, KEY_LENGTH));
}

export function socketIn(folder: string): string {
  return join(folder, "socket");
}

/** The name ends in random letters, so no other user can take it beforehand. */
export function makeSocketFolder(configPath: string, isSimulation: boolean): string {
  const kind = isSimulation ? "sim" : "real";
  return mkdtempSync(livePath(`${START}${keysOf(configPath).join("-")}.${kind}.${process.pid}.`));
}

/** The folders of this file's servers, also of those that were killed. */
export function listenersOf(configPath: string): Listener[] {
  const keys = keysOf(configPath);
  return livePathsStarting(START).flatMap((folder) => {
    const [theirKeys = "", kind, pid] = basename(folder).split(".").slice(-4);
    if (!theirKeys.split("-").some((key) => keys.includes(key))) return [];
    const stats = lstatSync(folder, { throwIfNoEntry: false });
    return stats?.isDirectory() ? { folder, uid: stats.uid, pid: Number(pid), isSimulation: kind === "sim" } : [];
  });
}
