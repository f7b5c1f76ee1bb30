/** What the broker has been given, kept across restarts in mqtt.json. */
import { createHash } from "node:crypto";
import { join } from "node:path";
import { z } from "zod";
import type { DiskWriter } from "../common/diskWriter.ts";
import type { Mark } from "../history/following.ts";
import type { Ticks } from "../history/model.ts";
import { inSlices } from "../common/scheduler.ts";
import { StoredFile } from "../common/storedFile.ts";
import type { Writer } from "./dataSets.ts";

const FORMAT = 1;
const SAVE_MS = 1000;
const VERSION_EPOCH_MS = Date.UTC(2000, 0, 1);

const schema = z.object({
  metadata: z.object({ hash: z.string(), version: z.int() }),
  retained: z.array(z.string()),
  /** The cursors, by their name in format 1. */
  places: z.record(
    z.string(),
    z.object({ sequence: z.int().min(0), time: z.string().regex(/^\d{1,18}$/), shift: z.int() }),
  ),
});

type Content = z.output<typeof schema>;

export interface Cursor extends Mark {
  /** A SequenceNumber less the history's own number. It rises with each loss, and when the history is replaced. */
  shift: number;
}

const keyOf = ({ group, name }: Writer): string => `${group}/${name}`;

export class Cursors {
  readonly #file: StoredFile<Content>;
  readonly #content: Content;
  #timer: NodeJS.Timeout | undefined;

  /** It waits for the disk, so it is made before the scan starts. */
  constructor(dataDir: string, disk: DiskWriter, report: (trouble: string) => void) {
    this.#file = new StoredFile(join(dataDir, "mqtt.json"), FORMAT, disk, report);
    this.#content = this.#file.load(schema) ?? { metadata: { hash: "", version: 0 }, retained: [], places: {} };
  }

  /** A writer that is new starts at `start`, and not with all of the past. */
  async setWriters(writers: Writer[], start: Ticks): Promise<void> {
    const { metadata, places } = this.#content;
    for (const writer of writers) places[keyOf(writer)] ??= { sequence: 0, time: String(start), shift: 0 };
    // It is the hash of the whole list as JSON, which for twelve cards is too long for one step.
    const hasher = createHash("sha256");
    await inSlices(writers, 1, ([writer]) => [
      hasher.update((writer === writers[0] ? "[" : ",") + JSON.stringify(writer)),
    ]);
    const hash = hasher.update("]").digest("hex");
    const version = Math.max(Math.floor((Date.now() - VERSION_EPOCH_MS) / 1000), metadata.version + 1);
    if (hash !== metadata.hash) this.#content.metadata = { hash, version };
  }

  /** Rises whenever the metadata changes, at a start or a reload. */
  get version(): number {
    return this.#content.metadata.version;
  }

  /** The topics on which the broker retains a message of ours. */
  get retained(): readonly string[] {
    return this.#content.retained;
  }

  set retained(topics: readonly string[]) {
    this.#content.retained = [...topics];
    this.save();
  }

  of(writer: Writer): Cursor {
    const cursor = this.#content.places[keyOf(writer)];
    if (cursor === undefined) throw new Error(`${keyOf(writer)} is not among the writers`);
    return { ...cursor, time: BigInt(cursor.time) };
  }

  /** It reaches the file within a second. After a crash, that second's messages are sent again. */
  move(writer: Writer, { sequence, time, shift }: Cursor): void {
    this.#content.places[keyOf(writer)] = { sequence, time: String(time), shift };
    this.#timer ??= setTimeout(() => this.save(), SAVE_MS).unref();
  }

  save(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#file.save(() => this.#content);
  }

  close(): void {
    clearTimeout(this.#timer);
    this.#file.close(this.#content);
  }
}
