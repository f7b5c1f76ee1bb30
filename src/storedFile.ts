import { readFileSync, renameSync, writeFileSync } from "node:fs";
import { rename, writeFile } from "node:fs/promises";
import type { z } from "zod";
import { codeOf, Failure, messageOf } from "./failure.ts";

/** A small JSON file with a version, replaced whole so that a crash leaves the old one or the new. */
export class StoredFile<Content extends object> {
  readonly #path: string;
  readonly #version: number;
  readonly #report: (trouble: string) => void;
  #stored: string | undefined;
  #wanted: (() => Content) | undefined;
  #busy = false;
  #closed = false;
  #failing = false;

  constructor(path: string, version: number, report: (trouble: string) => void) {
    this.#path = path;
    this.#version = version;
    this.#report = report;
  }

  /** Gives undefined for an absent file, and for a damaged one, which is kept under another name. */
  load(schema: z.ZodType<Content>): Content | undefined {
    let text: string;
    try {
      text = readFileSync(this.#path, "utf8");
    } catch (error) {
      if (codeOf(error) === "ENOENT") return undefined;
      throw new Failure(`cannot read ${this.#path} (${String(codeOf(error))}); give it to the server's user`);
    }
    try {
      const content = JSON.parse(text.replace(/^\ufeff/, "")) as { version?: unknown };
      if (typeof content.version === "number" && content.version > this.#version) {
        throw new Failure(
          `${this.#path} has format ${content.version}, and this release reads up to ${this.#version}; upgrade the server`,
        );
      }
      return schema.parse(content);
    } catch (error) {
      if (error instanceof Failure) throw error;
      const kept = `${this.#path}.damaged-${Date.now()}`;
      renameSync(this.#path, kept);
      this.#report(`${this.#path} is damaged, so what it held starts afresh; it is kept as ${kept}`);
      return undefined;
    }
  }

  #textOf(content: Content): string {
    return `${JSON.stringify({ version: this.#version, ...content })}\n`;
  }

  #note(error?: unknown): void {
    if (error !== undefined && !this.#failing) this.#report(`cannot write ${this.#path}: ${messageOf(error)}`);
    this.#failing = error !== undefined;
  }

  /** Writes in the background. Of the calls that come meanwhile, the last one counts. */
  save(content: () => Content): void {
    this.#wanted = content;
    if (!this.#busy) void this.#catchUp();
  }

  async #catchUp(): Promise<void> {
    this.#busy = true;
    while (this.#wanted !== undefined) {
      const text = this.#closed ? this.#stored : this.#textOf(this.#wanted());
      this.#wanted = undefined;
      if (text === undefined || text === this.#stored) continue;
      try {
        await writeFile(`${this.#path}.new`, text, { flush: true });
        if (this.#closed) break;
        await rename(`${this.#path}.new`, this.#path);
        this.#stored = text;
        this.#note();
      } catch (error) {
        this.#note(error);
      }
    }
    this.#busy = false;
  }

  /** The last write, done when this returns. */
  close(content: Content): void {
    this.#closed = true;
    try {
      writeFileSync(`${this.#path}.last`, this.#textOf(content), { flush: true });
      renameSync(`${this.#path}.last`, this.#path);
    } catch (error) {
      this.#note(error);
    }
  }
}
