/** What would make a backup worth less than it seems. Such a backup might replace the last good one, so none is made. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { Failure } from "../../common/failure.ts";
import type { Config } from "../../config/config.ts";
import { inWords } from "../../config/values.ts";
import { readKeyPair } from "../../security/keyPair.ts";
import { takeSnapshot } from "../../security/snapshot.ts";
import { FOLDERS, hasServed, LIST_FOLDERS, ownPaths } from "../../security/trustFolders.ts";
import { readUsers, usersPath } from "../../security/users.ts";
import { HISTORY, storedKindOf } from "../storedFiles.ts";
import type { SmallFile } from "./contents.ts";
import { manifestOf } from "./format.ts";
import { partsOf } from "./summary.ts";

const DATA = "data/";

function isStoredJson(bytes: Buffer): boolean {
  try {
    return typeof (JSON.parse(new TextDecoder().decode(bytes)) as { version?: unknown }).version === "number";
  } catch {
    return false;
  }
}

function refuseLostCertificates(certsDir: string, hasRun: boolean): void {
  const own = ownPaths(certsDir);
  if (hasRun && !existsSync(own.certificate))
    throw new Failure(`a server has run, but ${own.certificate} is missing; check certsDir and its disk`);
  if (existsSync(own.certificate)) readKeyPair(takeSnapshot({ files: [own.certificate, own.key] }), own);
  const lost = [FOLDERS.trusted, FOLDERS.issuer, FOLDERS.denied, ...LIST_FOLDERS]
    .map((folder) => join(certsDir, folder))
    .find((path) => !existsSync(path));
  if (lost !== undefined && hasServed(certsDir))
    throw new Failure(`${lost} is missing; restore it, or make an empty folder if what it held may be lost`);
}

/** Each of dataDir and certsDir shows whether a server has run, and so whether the other may be empty. */
export function refuseLosses({ dataDir, security: { certsDir } }: Config, files: readonly SmallFile[]): void {
  const data = files.flatMap(({ path, bytes }) =>
    path.startsWith(DATA) ? [{ name: path.slice(DATA.length), bytes }] : [],
  );
  if (data.length === 0 && !existsSync(join(dataDir, HISTORY))) {
    if (hasServed(certsDir))
      throw new Failure(`a server has run, but ${dataDir} is missing or empty; check dataDir and its disk`);
    if (!files.some(({ path }) => path.startsWith("certs/")))
      throw new Failure(`no server has stored anything in ${dataDir}; check dataDir`);
  }
  readUsers(usersPath(dataDir));
  const damaged = data.find(
    ({ name, bytes }) => name.endsWith(".json") && storedKindOf(name) !== "secret" && !isStoredJson(bytes),
  );
  if (damaged !== undefined)
    throw new Failure(
      `${join(dataDir, damaged.name)} is damaged; restore it, or remove it if what it held may be lost`,
    );
  refuseLostCertificates(
    certsDir,
    data.some(({ name }) => storedKindOf(name) === "card"),
  );
}

/** A server that has started on an empty disk looks whole. Only the earlier backup shows what it has lost. */
export async function refuseLessThan(earlierPath: string, members: readonly string[]): Promise<void> {
  const earlier = (await manifestOf(earlierPath))?.files.map(({ path }) => path) ?? [];
  const parts = partsOf(members);
  const lost = partsOf(earlier).filter((part) => !parts.includes(part));
  if (lost.length > 0)
    throw new Failure(
      `${earlierPath} has ${inWords(lost, "and")}, which the server no longer has; ` +
        "check dataDir and its disk, or name another file",
    );
}
