/** `restore`. It opens no card, deletes nothing, and either puts all of a backup in place or changes nothing. */
import { createWriteStream, mkdirSync, readdirSync, readFileSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { buffer } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { isDeepStrictEqual } from "node:util";
import { Failure, messageOf, Mistake } from "../../common/failure.ts";
import { printable } from "../../common/printable.ts";
import { loadConfig, type Config } from "../../config/config.ts";
import { lockPath } from "../../engine/pathLock.ts";
import { canonical } from "../../io/livePaths.ts";
import { makeFolder, PRIVATE, PUBLIC } from "../../security/files.ts";
import { clockText } from "../localTime.ts";
import { withScratchPath } from "../scratch.ts";
import { CARD_LIST, HISTORY, storedKindOf } from "../storedFiles.ts";
import { Changes, giveToOwnerOfFolder, isPresent } from "./changes.ts";
import { readBackup, type Body, type Manifest, type Member } from "./format.ts";
import { holdsFiles, placeOf, presentData, type Place } from "./places.ts";
import { summaryOf } from "./summary.ts";

export interface RestoreArguments {
  backup: string;
  config: string;
  force: boolean;
}

/** Stands for the boot id in a restored list of cards. No boot has it, so `safe` takes no level from this dataDir. */
const NO_BOOT = "restored";

const modeOf = ({ isSecret }: Member): number => (isSecret ? PRIVATE : PUBLIC);

/** Refuses while a server runs, and keeps one from starting. Release 2e5da81 locks only its cards' files. */
function lockOut(dataDir: string): () => void {
  const states = readdirSync(dataDir).filter((name) => name.endsWith(".state"));
  try {
    for (const name of states) lockPath(join(dataDir, name))();
    return lockPath(dataDir);
  } catch (error) {
    throw new Failure(messageOf(error).replace(/^another server/, "a running server"));
  }
}

/** What a restored file holds. Whatever a backup says of a card's state, the card starts safe and tripped. */
async function contentOf({ path }: Member, body: AsyncIterable<Uint8Array>, { dataDir }: Config): Promise<Body> {
  if (!path.startsWith("data/") || storedKindOf(basename(path)) !== "card") return body;
  if (basename(path) !== CARD_LIST) return [];
  const bytes = await buffer(body);
  try {
    const list = { ...(JSON.parse(bytes.toString()) as object), bootId: NO_BOOT, dataDir: canonical(dataDir) };
    return [Buffer.from(`${JSON.stringify(list)}\n`)];
  } catch {
    // The server reports a damaged list, and keeps it.
    return [bytes];
  }
}

/** Runs `action` with a scratch path in each folder, so that a rename never has to cross to another disk. */
function withStaging<Result>(
  [folder, ...others]: string[],
  action: (staging: Map<string, string>) => Promise<Result>,
  staging = new Map<string, string>(),
): Promise<Result> {
  if (folder === undefined) return action(staging);
  return withScratchPath(folder, (path) => {
    mkdirSync(path, { mode: 0o700 });
    giveToOwnerOfFolder(path);
    return withStaging(others, action, staging.set(folder, path));
  });
}

class Restoration {
  /** For the user, once all has gone well. */
  readonly notes: string[] = [];
  readonly #args: RestoreArguments;
  readonly #manifest: Manifest;
  readonly #changes: Changes;

  constructor(args: RestoreArguments, manifest: Manifest, changes: Changes) {
    this.#args = args;
    this.#manifest = manifest;
    this.#changes = changes;
  }

  /** Writes the configuration and the files that it names, where they are missing. Gives the configuration in force. */
  restoreConfig(bodies: Map<string, Buffer>): Config {
    const { config: configPath, backup } = this.#args;
    const { files, config: main } = this.#manifest;
    const differs = (path: string, member: string): boolean => bodies.get(member)?.equals(readFileSync(path)) !== true;
    const isOther = isPresent(configPath) && differs(configPath, main);
    const lacking: string[] = [];
    for (const member of files.filter(({ path }) => bodies.has(path) && (!isOther || path === main))) {
      const place = member.path.slice("config/".length);
      const path = member.origin ?? (member.path === main ? configPath : join(dirname(configPath), place));
      if (isPresent(path)) {
        if (differs(path, member.path))
          this.notes.push(
            `${path} is kept. It differs from ${member.path} in the backup, which you can take out with tar.`,
          );
      } else if (member.origin !== undefined) {
        lacking.push(
          `${path} is missing. It is outside the configuration's folder, so take ${member.path} out of ${backup} with tar.`,
        );
      } else {
        this.#changes.addFile(path, modeOf(member), bodies.get(member.path) ?? Buffer.alloc(0));
        // The service's user does not own /etc, and the backup cannot say who that user is here.
        const isRootsAlone = member.isSecret && statSync(path).uid === 0;
        this.notes.push(
          `Wrote ${path}.${isRootsAlone ? " Only root can read it, so give it to the server's user." : ""}`,
        );
      }
    }
    this.notes.push(...lacking);
    try {
      return loadConfig(configPath);
    } catch (error) {
      throw error instanceof Mistake ? new Mistake([error.message, ...lacking].join("\n")) : error;
    }
  }

  async #stage(config: Config, stagedPath: (place: Place) => string): Promise<void> {
    const { files, folders } = this.#manifest;
    const secretFolders = files.flatMap(({ path, isSecret }) => (isSecret ? [dirname(path)] : []));
    for (const folder of folders.toSorted()) {
      const place = placeOf(folder, config);
      if (place !== undefined) makeFolder(stagedPath(place), secretFolders.includes(folder) ? 0o700 : 0o755);
    }
    const again = await readBackup(this.#args.backup, async (member, body) => {
      const place = placeOf(member.path, config);
      if (place === undefined) return;
      const path = stagedPath(place);
      try {
        const content = await contentOf(member, body, config);
        await pipeline(content, createWriteStream(path, { flags: "wx", mode: modeOf(member), flush: true }));
        giveToOwnerOfFolder(path);
      } catch (error) {
        throw new Failure(`cannot write ${join(place.folder, place.name, ...place.rest)} (${messageOf(error)})`);
      }
    });
    if (!isDeepStrictEqual(again, this.#manifest)) throw new Failure(`${this.#args.backup} has changed meanwhile`);
  }

  #moveAside(paths: string[]): void {
    const name = `before-restore-${new Date().toISOString().replaceAll(/[-:]/g, "")}`;
    for (const [folder, within] of Map.groupBy(paths, dirname)) {
      this.#changes.makeFolder(join(folder, name), 0o700);
      for (const path of within) this.#changes.move(path, join(folder, name, basename(path)));
      this.notes.push(`What was in ${folder} is now in ${join(folder, name)}.`);
    }
  }

  async restoreData(config: Config): Promise<void> {
    const { files, folders } = this.#manifest;
    const members = [...folders, ...files.map(({ path }) => path)];
    const present = presentData(config, members.includes(`data/${HISTORY}`));
    const used = present.filter(holdsFiles);
    if (used.length > 0 && !this.#args.force) {
      const folder = dirname(used[0] ?? "");
      const names = used.filter((path) => dirname(path) === folder).map((path) => basename(path));
      throw new Mistake(`${folder} already has ${names.join(", ")}; add --force to move the present data aside`);
    }
    const places = members.flatMap((member) => placeOf(member, config) ?? []);
    const targets = [...new Set(places.map(({ folder }) => folder))];
    for (const folder of targets) this.#changes.makeFolder(folder);
    await withStaging(targets, async (staging) => {
      const stagedPath = ({ folder, name, rest }: Place): string => join(String(staging.get(folder)), name, ...rest);
      await this.#stage(config, stagedPath);
      // Nothing is awaited from here on, so no signal is served between two renames.
      this.#moveAside(present);
      // The cards' files go first: if the power fails in between, a card must not look as if it had never run.
      const isOfCard = ({ name }: Place): number => Number(storedKindOf(name) === "card");
      const tops = places.filter(({ rest }) => rest.length === 0).sort((a, b) => isOfCard(b) - isOfCard(a));
      for (const place of tops) this.#changes.install(stagedPath(place), join(place.folder, place.name));
      this.#changes.commit();
    });
    if (places.some(({ name }) => name.endsWith(".state")))
      this.notes.push(
        "Each restored card starts tripped, with its outputs safe. Check the plant, and then reset the trips.",
      );
  }
}

export async function restore(args: RestoreArguments): Promise<void> {
  const changes = new Changes();
  let release: (() => void) | undefined;
  try {
    // The first reading checks all of it, and writes nothing.
    const bodies = new Map<string, Buffer>();
    const manifest = await readBackup(args.backup, async ({ path }, body) => {
      if (/^(config|other)\//.test(path)) bodies.set(path, await buffer(body));
    });
    const restoration = new Restoration(args, manifest, changes);
    const config = restoration.restoreConfig(bodies);
    changes.makeFolder(config.dataDir);
    release = lockOut(config.dataDir);
    await restoration.restoreData(config);
    const parts = summaryOf(manifest.files.map(({ path }) => path).filter((path) => !path.startsWith("config/")));
    const lines = [`Restored ${parts} of ${manifest.host}, as of ${clockText(manifest.time)}.`, ...restoration.notes];
    console.log(lines.map(printable).join("\n"));
  } catch (error) {
    const outcome = changes.takeBack()
      ? "Nothing was changed."
      : "The restore is incomplete; run it again with --force.";
    if (!(error instanceof Failure) && (error as NodeJS.ErrnoException).syscall === undefined) throw error;
    const cause =
      error instanceof Failure ? error.message : `${messageOf(error)}; check the disk, or run this with sudo`;
    throw new (error instanceof Mistake ? Mistake : Failure)(`${cause}\n${outcome}`);
  } finally {
    release?.();
  }
}
