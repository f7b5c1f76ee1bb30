/** alarms.json, which carries the alarms that are not at rest over a restart. */
import { join } from "node:path";
import { z } from "zod";
import type { DiskWriter } from "../common/diskWriter.ts";
import { hasTimeLeft, WorkQueue } from "../common/scheduler.ts";
import { StoredFile } from "../common/storedFile.ts";
import type { Alarm } from "./alarm.ts";
import { alarmStateSchema, type AlarmState } from "./state.ts";

const VERSION = 1;
const schema = z.object({ alarms: z.record(z.string(), alarmStateSchema) });

/** A change is saved at once, and further ones after this pause, so that a flood does not keep the disk busy. */
const PAUSE_MS = 200;

/** The file has up to a megabyte. So it keeps each alarm's text, and makes the changed ones anew a few at a time. */
export class AlarmFile {
  /** By NodeId, as the last run left them. */
  readonly stored: Partial<Record<string, AlarmState>>;
  readonly #path: string;
  readonly #disk: DiskWriter;
  readonly #work = new WorkQueue("history");
  readonly #alarms = new Set<Alarm>();
  readonly #entries = new Map<Alarm, string>();
  readonly #changed = new Set<Alarm>();
  #isSaving = false;

  constructor(dataDir: string, disk: DiskWriter, report: (trouble: string) => void) {
    this.#path = join(dataDir, "alarms.json");
    this.#disk = disk;
    this.stored = new StoredFile<z.output<typeof schema>>(this.#path, VERSION, disk, report).load(schema)?.alarms ?? {};
  }

  keep(alarm: Alarm): void {
    this.#alarms.add(alarm);
    this.#encode(alarm);
    alarm.on("change", (_, isEvent) => {
      if (isEvent) this.#noteChange(alarm);
    });
  }

  forget(alarm: Alarm): void {
    this.#alarms.delete(alarm);
    this.#noteChange(alarm);
  }

  #noteChange(alarm: Alarm): void {
    this.#changed.add(alarm);
    if (!this.#isSaving) this.#save();
  }

  /** The last write, done when this returns. */
  close(): void {
    for (const alarm of this.#alarms) this.#encode(alarm);
    this.#disk.close(this.#path, this.#text());
  }

  #encode(alarm: Alarm): void {
    this.#changed.delete(alarm);
    if (alarm.isAtRest || !this.#alarms.has(alarm)) this.#entries.delete(alarm);
    else this.#entries.set(alarm, `${JSON.stringify(alarm.id)}:${JSON.stringify(alarm.exactState())}`);
  }

  readonly #text = (): string => `{"version":${VERSION},"alarms":{${[...this.#entries.values()].join()}}}\n`;

  #save(): void {
    this.#isSaving = this.#changed.size > 0;
    if (!this.#isSaving) return;
    let due: Alarm[] | undefined;
    this.#work.add(() => {
      due ??= [...this.#changed];
      for (let alarm = due.pop(); alarm !== undefined; alarm = due.pop()) {
        this.#encode(alarm);
        if (due.length > 0 && !hasTimeLeft()) return true;
      }
      this.#disk.save(this.#path, this.#text);
      setTimeout(() => this.#save(), PAUSE_MS).unref();
      return false;
    });
  }
}
