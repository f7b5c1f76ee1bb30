/** What a server keeps of its cards in dataDir: their states, their counts, and the list of where they sit. */
import { existsSync, mkdirSync, truncateSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { mustSaveTime } from "../common/scheduler.ts";
import { isDiskFull, type DiskWriter } from "../common/diskWriter.ts";
import type { CardConfig } from "../engine/cardConfig.ts";
import type { Engine } from "../engine/engine.ts";
import { lockPath } from "../engine/pathLock.ts";
import { codeOf, Failure, messageOf } from "../common/failure.ts";
import { StoredFile } from "../common/storedFile.ts";
import type { Card } from "./card.ts";
import { fileStemOf, type CardAddress, type Device, type Paths } from "./device.ts";
import { canonical } from "./livePaths.ts";
import { rescue, targetsIn } from "./rescue.ts";
import * as served from "./servedCards.ts";
import { CountsFile } from "./countsFile.ts";

/** With the time that a write takes, a crash costs under a second. */
const SAVE_MS = 500;

/** How long a reload waits for a disk that is slow but has not stalled. */
const SAVE_AHEAD_LIMIT_MS = 10_000;

/** The scan mends a damaged live file, from which the saved one is copied, within 0.6 s. */
const COPY_AGAIN_MS = 20;

interface SavedState {
  path: string;
  copy(asRunning: boolean): Buffer | undefined;
  /** The configuration whose safe state is saved, while the scan does not have it yet. */
  ahead?: CardConfig;
  /** As it was at the stop. */
  last?: Buffer;
}

function cannotWrite(path: string, error: unknown): string {
  const cure = isDiskFull(error)
    ? "free some space on its disk"
    : "make its disk writable, and give dataDir and its files to the server's user";
  return `cannot write ${path} (${String(codeOf(error))}); ${cure}`;
}

function isHeldElsewhere(error: unknown): boolean {
  return messageOf(error).startsWith("another server");
}

/** Whether another server has this very card, which another dataDir would not cure. */
function isServed({ livePath }: Device): boolean {
  try {
    lockPath(livePath ?? "")();
    return false;
  } catch (error) {
    return isHeldElsewhere(error);
  }
}

/** Makes dataDir, and takes it for this process. Gives the function that ends that. */
export function takeDataDir(dataDir: string, devices: readonly Device[] = []): () => void {
  try {
    // On a frozen disk, even making a folder that exists would wait.
    if (!existsSync(dataDir)) mkdirSync(dataDir, { recursive: true });
  } catch (error) {
    throw new Failure(`cannot make dataDir (${messageOf(error)}); name a folder that this user may write`);
  }
  try {
    return lockPath(dataDir);
  } catch (error) {
    if (!isHeldElsewhere(error)) throw error;
    const taken = devices.find(isServed);
    throw new Failure(
      taken ? `${taken.name}: ${messageOf(error)}` : `${messageOf(error)}, or give this one a dataDir of its own`,
    );
  }
}

/** An empty state file trips its card after a reboot, and emptying a file needs no space. Gives whether that worked. */
function markAsLost(path: string): boolean {
  try {
    truncateSync(path);
    return true;
  } catch (error) {
    return codeOf(error) === "ENOENT";
  }
}

export class CardFiles {
  readonly #paths: Paths;
  readonly #disk: DiskWriter;
  readonly #report: (trouble: string) => void;
  readonly #listFile: StoredFile<served.Served>;
  readonly #lastList: served.Served | undefined;
  readonly #before: served.ServedCard[];
  readonly #cards: served.ServedCard[];
  readonly #states: SavedState[] = [];
  readonly #countsFiles: CountsFile[] = [];
  #phase: "new" | "starting" | "running" | "stopped" = "new";
  #timer: NodeJS.Timeout | undefined;

  /** Refuses a card that does not sit where it did. */
  constructor(
    cards: readonly (readonly [CardAddress, Device])[],
    paths: Paths,
    disk: DiskWriter,
    report: (trouble: string) => void,
  ) {
    this.#paths = { ...paths, dataDir: canonical(paths.dataDir) };
    this.#disk = disk;
    this.#report = report;
    this.#listFile = new StoredFile(served.servedPath(paths.dataDir), served.SERVED_VERSION, disk, (trouble) =>
      report(`${trouble}. So this start cannot tell whether cards have changed places; check each "device"`),
    );
    const list = (this.#lastList = this.#listFile.load(served.servedSchema));
    this.#before = list?.cards ?? [];
    this.#cards = cards.map(([card, { slot }]) => served.servedCardOf(card, slot));
    served.refuseSurprises(this.#cards, list, paths.configPath);
  }

  /** Where the card's files were written last, which for a card with a new address is not where they go now. */
  #earlierStem(index: number): { stem: string; isListed: boolean } {
    const card = this.#cards[index];
    if (card === undefined) throw new Error(`there is no card ${index}`);
    const earlier = served.earlierSelf(card, this.#before);
    return { stem: fileStemOf(earlier ?? card, this.#paths.dataDir), isListed: earlier !== undefined };
  }

  /** Where the engine finds the card's saved state, and whether there must be one. */
  earlierState(index: number): { earlierPath: string; hasRun: boolean } {
    const { stem, isListed } = this.#earlierStem(index);
    return { earlierPath: `${stem}.state`, hasRun: isListed || existsSync(`${stem}.counts.json`) };
  }

  /** Before the engine starts. */
  add(card: Card, engine: Engine): void {
    const stem = fileStemOf(card.settings, this.#paths.dataDir);
    const state: SavedState = {
      path: `${stem}.state`,
      copy: (asRunning) =>
        state.ahead === undefined
          ? engine.copyState(card.index, asRunning)
          : engine.copyReconfiguredState(card.index, state.ahead),
    };
    this.#states.push(state);
    card.on("trip", () => this.#saveStates());
    const counts = new CountsFile(card, `${stem}.counts.json`, this.#disk, this.#report);
    counts.load(`${this.#earlierStem(card.index).stem}.counts.json`, (line, statistics) =>
      engine.restore(card.index, line.index, statistics),
    );
    this.#countsFiles.push(counts);
  }

  #saveState(state: SavedState): void {
    this.#disk.save(state.path, () => state.last ?? state.copy(this.#phase === "starting"));
  }

  #saveStates(): void {
    for (const state of this.#states) this.#saveState(state);
  }

  /**
   * Notes on disk that the cards are about to run, so that a power loss is not taken for a clean stop. That matters
   * only after a clean stop, and where `initial` differs from `safe`. Otherwise a full or stalled disk does not keep the server from starting.
   */
  async prepare(isVital: boolean): Promise<void> {
    this.#phase = "starting";
    this.#saveStates();
    await this.#disk.settled();
    if (isVital && this.#disk.isStalled) {
      this.#report('the start waits for the disk, since a power failure could otherwise switch "initial" outputs on');
      await this.#disk.drained();
    }
    for (const { path } of this.#states) {
      const error = this.#disk.failureOf(path);
      if (error === undefined || (isDiskFull(error) && (!isVital || markAsLost(path)))) continue;
      throw new Failure(cannotWrite(path, error));
    }
  }

  /**
   * Saves the safe states of these configurations, each given with its card's index, before the scan has them. So the
   * files have them by the time that they are in force. `endSavingAhead` must follow, also after a Failure.
   */
  async saveAhead(configs: readonly (readonly [number, CardConfig])[]): Promise<void> {
    const save = async (state: SavedState): Promise<void> => {
      const limit = AbortSignal.timeout(SAVE_AHEAD_LIMIT_MS);
      while (this.#phase === "running") {
        const written = this.#disk.nextWrite(state.path, limit);
        this.#saveState(state);
        const outcome = await written;
        if (outcome === "written") return;
        if (outcome === "noContent" && !limit.aborted) await sleep(COPY_AGAIN_MS);
        else {
          const why =
            outcome === "failed"
              ? cannotWrite(state.path, this.#disk.failureOf(state.path))
              : `the disk does not take ${state.path} in time; check that disk, and try again`;
          throw new Failure(`the new safe and initial values cannot be stored: ${why}`);
        }
      }
    };
    await Promise.all(
      configs.map(async ([index, config]) => {
        const state = this.#states[index];
        if (state !== undefined) await save(Object.assign(state, { ahead: config }));
      }),
    );
  }

  /** From now on the files follow the scan again, whether or not it has taken the new settings. */
  endSavingAhead(): void {
    for (const state of this.#states) state.ahead = undefined;
    if (this.#phase === "running") this.#saveStates();
  }

  /** A card that the file has dropped since a crash may still have its loads on, and no later `safe` would find it. */
  rescueDroppedCards(): void {
    const { configPath, sysfs } = this.#paths;
    const lists = [...(configPath === undefined ? [] : served.announcedFor(configPath)), this.#lastList ?? []].flat();
    const isDropped = (old: served.ServedCard): boolean => !this.#cards.some((card) => served.isSamePlace(card, old));
    const targets = lists.flatMap((list) => targetsIn(list, isDropped)).filter((each) => each.isOfThisBoot);
    for (const target of new Map(targets.map((each) => [JSON.stringify(each), each])).values()) {
      const { isGood, text } = rescue(target, sysfs);
      if (!isGood && !text.includes("another server"))
        this.#report(`${text}. The configuration no longer has this card`);
    }
  }

  get #list(): served.Served {
    const cards = served.withEarlierCards(this.#cards, this.#before);
    return { bootId: served.bootId(), dataDir: this.#paths.dataDir, cards };
  }

  /** Just before the outputs start: from then on, `safe` must find these cards. */
  announce(): void {
    const { configPath } = this.#paths;
    try {
      if (configPath !== undefined) served.announceServed(configPath, this.#list);
    } catch (error) {
      this.#report(`"pcidio-opcua safe" will have to find the cards through dataDir: ${messageOf(error)}`);
    }
  }

  /** Once the outputs have started. The states go first: a card that is listed with no state counts as lost. */
  start(): void {
    this.#phase = "running";
    const list = this.#list;
    const save = (): void => {
      this.#saveStates();
      this.#listFile.save(() => list);
      // To fetch the counts takes much memory. The next time is soon enough for them.
      if (!mustSaveTime()) for (const counts of this.#countsFiles) counts.save();
    };
    save();
    this.#timer = setInterval(save, SAVE_MS).unref();
  }

  /** Takes the last of everything from the engine, which is about to close. It touches no disk. */
  stop(): void {
    clearInterval(this.#timer);
    if (this.#phase === "new") return;
    for (const state of this.#states) {
      state.ahead = undefined;
      state.last = state.copy(false);
    }
    if (this.#phase === "running") for (const counts of this.#countsFiles) counts.stop();
    this.#phase = "stopped";
  }

  /** Writes that, and waits for the disk. */
  close(): void {
    for (const { path, last } of this.#states.splice(0)) this.#disk.close(path, last);
    for (const counts of this.#countsFiles.splice(0)) counts.close();
    if (this.#timer !== undefined) this.#listFile.close(this.#list);
    this.#timer = undefined;
  }
}
