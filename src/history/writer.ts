/** Stores batches, and gets the file back after whatever befalls it. */
import { existsSync, renameSync, rmSync, statSync } from "node:fs";
import { messageOf } from "../failure.ts";
import { Appender } from "./appender.ts";
import type { Batch } from "./backlog.ts";
import { decodeChanges } from "./changes.ts";
import { ADD_EVENT, changesTable, HistoryFile, isDamage } from "./format.ts";
import type { HistorySettings } from "./model.ts";
import { Retention, type Clock } from "./retention.ts";

export interface RecordedCard {
  name: string;
  connectors: number;
  /** Each with its line's index. */
  tags: [tag: string, line: number][];
}

export interface WriterSetup {
  settings: HistorySettings;
  cards: RecordedCard[];
}

export interface Outcome {
  /** If not, the batch is to come again. */
  isStored: boolean;
  trouble: string | undefined;
  /** The file is not the one that readers may have open. */
  isReplaced: boolean;
}

interface Open {
  file: HistoryFile;
  inode: number;
  retention: Retention;
  /** The file's number for each card of the configuration. */
  ids: number[];
}

const SYSTEM_CLOCK: Clock = { wallMs: () => Date.now(), steadyMs: () => performance.now() };
const COMPANIONS = ["-wal", "-shm"];

function idOf(file: HistoryFile, name: string): number {
  const isNew = file.run("INSERT OR IGNORE INTO cards (name) VALUES (?)", name) > 0;
  const id = file.number("SELECT id FROM cards WHERE name = ?", name);
  if (isNew) file.execute(changesTable(id));
  return id;
}

function closeLastRun(file: HistoryFile): void {
  for (const { id } of file.all<{ id: bigint }>("SELECT id FROM cards")) {
    const appender = new Appender(file, Number(id));
    appender.markDown();
    appender.finish();
  }
}

/** A tag that moves takes its past along. One that is new gets its line's, so that a new name loses nothing. */
function bindTags(file: HistoryFile, cards: RecordedCard[], ids: number[]): void {
  const lastOf = (card: number | bigint): number => file.number("SELECT max(last) FROM stretches WHERE card = ?", card);
  const wanted = new Map(
    cards.flatMap(({ tags }, index) => tags.map(([tag, line]) => [tag, { card: ids[index] ?? 0, line }] as const)),
  );
  const bound = file.all<{ tag: string; card: bigint; line: bigint }>("SELECT * FROM tags WHERE last IS NULL");
  for (const { tag, card, line } of bound) {
    const place = wanted.get(tag);
    if (place?.card === Number(card) && place.line === Number(line)) wanted.delete(tag);
    else file.run("UPDATE tags SET last = ? WHERE tag = ? AND last IS NULL", lastOf(card), tag);
  }
  for (const [tag, { card, line }] of wanted) {
    const isKnown = file.number("SELECT count(*) FROM tags WHERE tag = ?", tag) > 0;
    file.run("INSERT INTO tags VALUES (?, ?, ?, ?, NULL)", tag, card, line, isKnown ? lastOf(card) + 1 : 0);
  }
}

export class Writer {
  readonly #setup: WriterSetup;
  readonly #clock: Clock;
  #open: Open | undefined;

  constructor(setup: WriterSetup, clock = SYSTEM_CLOCK) {
    this.#setup = setup;
    this.#clock = clock;
  }

  /** All of the batch is stored, or none. `isFirst` is for the first of a run of the server. */
  store(batch: Batch, isFirst: boolean): Outcome {
    const { path } = this.#setup.settings;
    let isStored = false;
    try {
      if (this.#open !== undefined && statSync(path, { throwIfNoEntry: false })?.ino !== this.#open.inode) {
        this.close();
        return { isStored, isReplaced: true, trouble: `${path} was removed or replaced while the server ran` };
      }
      const open = (this.#open ??= this.#connect(isFirst));
      open.file.transaction(() => this.#append(open, batch));
      isStored = true;
      open.retention.enforce();
      return { isStored, isReplaced: false, trouble: undefined };
    } catch (error) {
      this.close();
      if (isDamage(error)) return { isStored, isReplaced: true, trouble: this.#setAside(error) };
      const cure = messageOf(error).includes(";") ? "" : "; check the disk's free space and the folder's permissions";
      return {
        isStored,
        isReplaced: false,
        trouble: `history cannot be stored in ${path}: ${messageOf(error)}${cure}`,
      };
    }
  }

  #connect(isFirst: boolean): Open {
    const { settings, cards } = this.#setup;
    // A log whose file has gone belongs to no new one.
    if (!existsSync(settings.path)) for (const suffix of COMPANIONS) rmSync(settings.path + suffix, { force: true });
    const file = new HistoryFile(settings.path, "write");
    try {
      const ids = file.transaction(() => {
        if (isFirst) closeLastRun(file);
        const found = cards.map(({ name }) => idOf(file, name));
        bindTags(file, cards, found);
        return found;
      });
      return { file, ids, inode: statSync(settings.path).ino, retention: new Retention(file, settings, this.#clock) };
    } catch (error) {
      file.close();
      throw error;
    }
  }

  #append({ file, ids }: Open, { changes, events }: Batch): void {
    const appenders = new Map<number, Appender>();
    for (const change of decodeChanges(changes)) {
      let appender = appenders.get(change.card);
      if (appender === undefined) appenders.set(change.card, (appender = new Appender(file, ids[change.card] ?? 0)));
      appender.append(change.time, change, this.#setup.cards[change.card]?.connectors ?? 0);
    }
    for (const appender of appenders.values()) appender.finish();
    for (const { kind, time, type, source, severity, message, fields } of events)
      file.run(ADD_EVENT, kind, time, type, source, severity, message, fields);
  }

  /** Gives what to tell the operator. */
  #setAside(damage: unknown): string {
    const { path } = this.#setup.settings;
    const kept = `${path}.damaged-${new Date().toISOString().replace(/[-:.]/g, "")}`;
    const found = `${path} is damaged (${messageOf(damage)})`;
    try {
      for (const suffix of [...COMPANIONS, ""]) if (existsSync(path + suffix)) renameSync(path + suffix, kept + suffix);
      return `${found}; it is kept as ${kept}, and history goes on in a new file`;
    } catch (error) {
      return `${found} and cannot be set aside (${messageOf(error)}); move it away`;
    }
  }

  close(): void {
    const open = this.#open;
    this.#open = undefined;
    open?.file.close();
  }
}
