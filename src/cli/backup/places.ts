/** Where the members of a backup go on this machine, and what stands there now. */
import { existsSync, readdirSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { Failure } from "../../common/failure.ts";
import type { Config } from "../../config/config.ts";
import { canonical } from "../../io/livePaths.ts";
import { HISTORY, IN_CERTS_DIR, storedKindOf } from "../storedFiles.ts";
import { isPresent } from "./changes.ts";

/** A file or folder in `folder` that one rename puts in place, and the way from there to a member. */
export interface Place {
  folder: string;
  name: string;
  rest: string[];
}

/** A link may put the history on another disk. Its journal is then there too. */
const historyPath = ({ dataDir }: Config): string => canonical(join(dataDir, HISTORY));

/** Undefined for a member that is not restored here: the configuration's own, and a card's state that exists. */
export function placeOf(member: string, config: Config): Place | undefined {
  const [area, name = "", ...rest] = member.split("/");
  if (area === "config" || area === "other") return undefined;
  if (area === "certs" && IN_CERTS_DIR.includes(name))
    return { folder: canonical(config.security.certsDir), name, rest };
  const kind = area === "data" && rest.length === 0 ? storedKindOf(name) : undefined;
  if (kind === "history") return { folder: dirname(historyPath(config)), name: basename(historyPath(config)), rest };
  if (kind === "card" && isPresent(join(config.dataDir, name))) return undefined;
  if (kind === "card" || kind === "data" || kind === "secret") return { folder: canonical(config.dataDir), name, rest };
  throw new Failure(
    `the backup has ${member}, which this release does not know; restore it with the release that made it`,
  );
}

/** All that a restore replaces. The history stays where the backup has none. */
export function presentData(config: Config, withHistory: boolean): string[] {
  const { dataDir, security } = config;
  const names = existsSync(dataDir) ? readdirSync(dataDir).sort() : [];
  const history = historyPath(config);
  return [
    ...names
      .filter((name) => ["data", "secret"].includes(storedKindOf(name) ?? ""))
      .map((name) => join(canonical(dataDir), name)),
    ...(withHistory ? ["", "-wal", "-shm", "-journal", "-recovery"].map((suffix) => history + suffix) : []),
    ...IN_CERTS_DIR.map((name) => join(canonical(security.certsDir), name)),
  ].filter(isPresent);
}

export function holdsFiles(path: string): boolean {
  if (statSync(path, { throwIfNoEntry: false })?.isDirectory() !== true) return true;
  return readdirSync(path).some((name) => holdsFiles(join(path, name)));
}
