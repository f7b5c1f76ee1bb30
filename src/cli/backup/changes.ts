/** The changes that a restore makes to the disk. Each is noted, so that all can be taken back. */
import { closeSync, existsSync, fsyncSync, lchownSync, lstatSync, mkdirSync, openSync, renameSync } from "node:fs";
import { rmdirSync, rmSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { replaceFile } from "../../security/files.ts";

/** Also true of a link that leads nowhere. */
export const isPresent = (path: string): boolean => lstatSync(path, { throwIfNoEntry: false }) !== undefined;

/** Under sudo, what is made goes to the owner of its folder, as with the other commands. */
export function giveToOwnerOfFolder(path: string): void {
  if (process.geteuid?.() !== 0) return;
  const { uid, gid } = statSync(dirname(path));
  lchownSync(path, uid, gid);
}

export class Changes {
  readonly #undo: (() => void)[] = [];
  readonly #touched = new Set<string>();

  makeFolder(path: string, mode = 0o755): void {
    if (existsSync(path)) return;
    this.makeFolder(dirname(path));
    mkdirSync(path, { mode });
    this.#note([path], () => rmdirSync(path));
    giveToOwnerOfFolder(path);
  }

  /** The file must not exist. */
  addFile(path: string, mode: number, bytes: Buffer): void {
    this.makeFolder(dirname(path));
    replaceFile(path, mode, () => bytes);
    this.#note([path], () => rmSync(path));
  }

  move(from: string, to: string): void {
    renameSync(from, to);
    this.#note([from, to], () => renameSync(to, from));
  }

  /** Moves what was only just written, and so is removed when this is taken back. */
  install(from: string, to: string): void {
    renameSync(from, to);
    this.#note([to], () => rmSync(to, { recursive: true }));
  }

  #note(paths: string[], undo: () => void): void {
    for (const path of paths) this.#touched.add(dirname(path));
    this.#undo.push(undo);
  }

  /** Waits until a power failure can no longer lose them. From then on they cannot be taken back. */
  commit(): void {
    for (const folder of [...this.#touched].filter((each) => existsSync(each))) {
      const fd = openSync(folder, "r");
      try {
        fsyncSync(fd);
      } finally {
        closeSync(fd);
      }
    }
    this.#undo.length = 0;
  }

  /** Gives whether everything is as it was. */
  takeBack(): boolean {
    try {
      for (const undo of this.#undo.splice(0).reverse()) undo();
      return true;
    } catch {
      return false;
    }
  }
}
