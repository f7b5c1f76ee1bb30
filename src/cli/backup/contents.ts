/** Collects the small files of a backup. Each is read whole, and the server replaces each whole, so none is torn. */
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { basename, dirname, join, relative, resolve, sep } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { codeOf, Failure } from "../../common/failure.ts";
import type { Config } from "../../config/config.ts";
import { SCRATCH_PREFIX } from "../scratch.ts";
import { CARD_LIST, IN_CERTS_DIR, isStoredAt, namedFiles, storedKindOf } from "../storedFiles.ts";
import type { Source } from "./format.ts";

const MAX_FILE_BYTES = 64 * 2 ** 20;
const MAX_READINGS = 20;

export interface SmallFile extends Omit<Source, "read"> {
  bytes: Buffer;
}

export interface Contents {
  /** The member that is the configuration file. */
  config: string;
  files: SmallFile[];
  folders: string[];
  /** What the backup lacks, each as a sentence. */
  omissions: string[];
}

/** Undefined for what is not there, or has just been removed. */
function unlessMissing<Result>(path: string, action: () => Result): Result | undefined {
  try {
    return action();
  } catch (error) {
    if (codeOf(error) === "ENOENT") return undefined;
    if (error instanceof Failure) throw error;
    throw new Failure(`cannot read ${path} (${String(codeOf(error))}); run this as the server's user, or with sudo`);
  }
}

function readSmall(path: string): Buffer | undefined {
  return unlessMissing(path, () => {
    const stats = statSync(path);
    if (!stats.isFile() || stats.size > MAX_FILE_BYTES)
      throw new Failure(`${path} is not a file of up to ${MAX_FILE_BYTES / 2 ** 20} MB; move it away`);
    return readFileSync(path);
  });
}

const namesIn = (folder: string): string[] => unlessMissing(folder, () => readdirSync(folder).sort()) ?? [];

function configFiles(configPath: string, config: Config): SmallFile[] {
  const named = [...namedFiles(config)].filter(([path]) => !isStoredAt(path, config));
  return [[resolve(configPath), false] as const, ...named].map(([origin, isSecret], at) => {
    const bytes = readSmall(origin);
    if (bytes === undefined) throw new Failure(`${origin} is missing; restore it, or take it out of ${configPath}`);
    const place = relative(dirname(resolve(configPath)), origin);
    const where =
      place.split(sep)[0] === ".." ? { path: `other/${at}-${basename(origin)}`, origin } : { path: `config/${place}` };
    return { ...where, isSecret, bytes };
  });
}

function dataFiles(dataDir: string): SmallFile[] {
  return namesIn(dataDir).flatMap((name) => {
    const kind = storedKindOf(name);
    if (kind !== "data" && kind !== "secret" && kind !== "card") return [];
    // A card's state is true only of this machine and this moment. So the backup says only that the card has run.
    const bytes = kind === "card" && name !== CARD_LIST ? Buffer.alloc(0) : readSmall(join(dataDir, name));
    return bytes === undefined ? [] : [{ path: `data/${name}`, isSecret: kind === "secret", bytes }];
  });
}

function certificateFiles(certsDir: string): Pick<Contents, "files" | "folders"> {
  const found = { files: [] as SmallFile[], folders: [] as string[] };
  const add = (place: string): void => {
    const path = join(certsDir, place);
    if (place.endsWith(".new")) return;
    if (unlessMissing(path, () => statSync(path))?.isDirectory() === true) {
      found.folders.push(`certs/${place}`);
      for (const name of namesIn(path)) add(join(place, name));
      return;
    }
    const bytes = readSmall(path);
    if (bytes !== undefined)
      found.files.push({ path: `certs/${place}`, isSecret: place.startsWith("own/private/"), bytes });
  };
  IN_CERTS_DIR.forEach(add);
  return found;
}

/** A command may be changing two files that belong together, such as a certificate and its key. */
function steady<Result>(read: () => Result, folder: string): Result {
  let last = read();
  for (let reading = 1; reading < MAX_READINGS; reading++) {
    const before = last;
    if (isDeepStrictEqual(before, (last = read()))) return last;
  }
  throw new Failure(`the files in ${folder} keep changing; try again`);
}

function strangersIn({ dataDir }: Config, taken: Set<string>): string[] {
  const strangers = namesIn(dataDir).filter((name) => {
    const path = join(dataDir, name);
    const isKnown = storedKindOf(name) !== undefined || name.startsWith(SCRATCH_PREFIX) || taken.has(path);
    return !isKnown && existsSync(path) && statSync(path).isFile();
  });
  return strangers.length === 0
    ? []
    : [`not in the backup, since no server wrote them: ${strangers.join(", ")} in ${dataDir}`];
}

export function collectContents(configPath: string, config: Config): Contents {
  const { dataDir, security } = config;
  const certificates = steady(() => certificateFiles(security.certsDir), security.certsDir);
  const omissions = strangersIn(config, new Set([resolve(configPath), ...namedFiles(config).keys()]));
  return {
    config: `config/${basename(configPath)}`,
    files: [...configFiles(configPath, config), ...dataFiles(dataDir), ...certificates.files],
    folders: certificates.folders,
    omissions,
  };
}
