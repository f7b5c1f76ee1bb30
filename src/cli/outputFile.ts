/** A file that a command writes for the user. A slip in its name must not cost the I/O list, or any other file. */
import { accessSync, closeSync, constants, createWriteStream, openSync, readSync, statSync, type Stats } from "node:fs";
import { chmod, chown, rename } from "node:fs/promises";
import { dirname, resolve } from "node:path";
import { pipeline } from "node:stream/promises";
import { codeOf, Failure, Mistake } from "../common/failure.ts";
import type { Config } from "../config/config.ts";
import { canonical } from "../io/livePaths.ts";
import { withScratchPath } from "./scratch.ts";
import { simulatedConfig } from "./simulation.ts";
import { isStoredAt, namedFiles } from "./storedFiles.ts";

export interface OutputKind {
  /** As in "an earlier export". */
  name: string;
  option: string;
  /** Whether a file that starts with these bytes is an earlier one of this kind. */
  recognises(start: Buffer): boolean;
  /** The mode that the file always gets. By default a replaced file keeps its own. */
  mode?: number;
}

interface LoadedConfig {
  config: Config;
  configPath: string;
}

type Content = Iterable<string | Uint8Array> | AsyncIterable<string | Uint8Array>;

const START_BYTES = 4096;
/** These may lead to a regular file that the shell has opened, which a rename would take from under it. */
const OPEN_DESCRIPTOR = /^\/(dev\/(stdout|stderr|fd\/\d+)|proc\/.*)$/;

function startOf(path: string): Buffer {
  const [bytes, fd] = [Buffer.alloc(START_BYTES), openSync(path, "r")];
  try {
    return bytes.subarray(0, readSync(fd, bytes));
  } finally {
    closeSync(fd);
  }
}

/** Also through a hard link, or a descriptor that the shell has opened. */
function isSameFile(one: string, other: string): boolean {
  try {
    const [a, b] = [statSync(one, { bigint: true }), statSync(other, { bigint: true })];
    return a.isFile() && a.dev === b.dev && a.ino === b.ino;
  } catch {
    return canonical(one) === canonical(other);
  }
}

function useOf(path: string, { config, configPath }: LoadedConfig): string | undefined {
  const owner = [config, simulatedConfig(config, configPath)].find((each) => isStoredAt(path, each));
  if (owner !== undefined) {
    const isHistory = owner.history !== undefined && canonical(path).startsWith(canonical(owner.history.path));
    return isHistory ? "the history itself" : "one of the server's own files";
  }
  if (isSameFile(path, configPath)) return "the configuration itself";
  const named = [...namedFiles(config).keys()].find((each) => isSameFile(path, each));
  if (named === undefined) return undefined;
  return `${config.ioLists.includes(named) ? "an I/O list" : "a file"} that ${configPath} names`;
}

/** No output replaces a file that the server reads or stores, even with --force. */
export function refuseServersFile(option: string, path: string, loaded: LoadedConfig): void {
  const use = useOf(path, loaded);
  if (use !== undefined) throw new Mistake(`${option} ${path} is ${use}; name another file`);
}

export class OutputFile {
  /** Whether it is a pipe or a device, which holds nothing that could be lost. */
  readonly isStream: boolean = false;
  /** With every link resolved, so that a link stays one. */
  readonly realPath: string;
  readonly #path: string;
  readonly #kind: OutputKind;
  readonly #before: Stats | undefined;

  /** Refuses before any work is done. Only an empty file or an earlier one of its kind is replaced without `force`. */
  constructor(path: string, kind: OutputKind, loaded: LoadedConfig, force: boolean) {
    this.#path = path;
    this.#kind = kind;
    this.realPath = canonical(path);
    refuseServersFile(kind.option, path, loaded);
    try {
      const before = (this.#before = statSync(path, { throwIfNoEntry: false }));
      if (before?.isDirectory() === true) throw new Mistake(`${kind.option} ${path} is a folder; name a file in it`);
      this.isStream = OPEN_DESCRIPTOR.test(resolve(path)) || (before !== undefined && !before.isFile());
      if (before?.isBlockDevice() === true) throw new Mistake(`${kind.option} ${path} is a disk; name a file`);
      if (before !== undefined) accessSync(path, constants.W_OK);
      if (!this.isStream) accessSync(dirname(this.realPath), constants.W_OK);
      if (force || this.isStream || before === undefined || before.size === 0 || kind.recognises(startOf(path))) return;
    } catch (error) {
      throw this.#explain(error);
    }
    throw new Mistake(`${path} exists, and is not an earlier ${kind.name}; name another file, or add --force`);
  }

  #explain(error: unknown): unknown {
    if ((error as NodeJS.ErrnoException).syscall === undefined || codeOf(error) === "EPIPE") return error;
    const cure = codeOf(error) === "ENOSPC" ? "free some space, or name" : "name";
    return new Failure(
      `cannot write ${this.#path} (${String(codeOf(error))}); ${cure} another file with ${this.#kind.option}`,
    );
  }

  /** Replaces the file whole, or leaves it as it was. */
  async write(content: Content): Promise<void> {
    const before = this.#before;
    const mode = this.#kind.mode ?? before?.mode;
    try {
      if (this.isStream) {
        await pipeline(content, createWriteStream(this.#path, { flags: "a" }));
        return;
      }
      await withScratchPath(dirname(this.realPath), async (draft) => {
        await pipeline(content, createWriteStream(draft, { flags: "wx", mode, flush: true }));
        if (mode !== undefined) await chmod(draft, mode);
        if (before !== undefined && process.geteuid?.() === 0) await chown(draft, before.uid, before.gid);
        await rename(draft, this.realPath);
      });
    } catch (error) {
      throw this.#explain(error);
    }
  }
}
