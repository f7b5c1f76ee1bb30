/**
 * Gives a running server a new configuration, whole or not at all. Everything that can refuse comes before the first
 * change: reading the files, the rules, each interface's preparation, and last the scan with its stored safe values.
 */
import { Failure, messageOf } from "../common/failure.ts";
import { nextSlice } from "../common/scheduler.ts";
import type { Config } from "../config/config.ts";
import type { Interface, Plant, PreparedReload } from "../control/interface.ts";
import type { History } from "../history/history.ts";
import type { HistorySettings } from "../history/model.ts";
import { auditReload } from "./audit.ts";
import { changeText, differenceOf, type Change } from "./difference.ts";
import { answerOf, type Answer, type Request } from "./protocol.ts";
import { TagPlaces } from "./tagPlaces.ts";

/** The reload that runs, and those that wait for it. */
const MAX_RELOADS = 8;
/** How long a step may wait for a disk. */
const PATIENCE_MS = 30_000;

export interface ConfigSource {
  configPath: string;
  /** Reads and checks the files, off the main thread. `askedPath` is the file that the user named. */
  read(askedPath: string): Promise<Config>;
}

export interface ReloaderParts {
  plant: Plant;
  interfaces: readonly Interface<Config>[];
  source: ConfigSource;
  startHistory(settings: HistorySettings): History;
}

const reasonsIn = (changes: Change[]): string[] => changes.filter((each) => each.needsRestart).map(changeText);

export class Reloader {
  readonly #parts: ReloaderParts;
  readonly #tagPlaces: TagPlaces;
  readonly #started: PromiseWithResolvers<void> = Promise.withResolvers();
  readonly #stopping = new AbortController();
  #config: Config;
  #last: Promise<unknown> = this.#started.promise;
  #count = 0;

  /** Before the scan starts. Requests wait for `start`. */
  constructor(config: Config, parts: ReloaderParts) {
    this.#config = config;
    this.#parts = parts;
    this.#tagPlaces = new TagPlaces(parts.plant.io.cards);
  }

  start(): void {
    this.#started.resolve();
  }

  /** Settles when no reload runs. One that has changed nothing yet ends at once. */
  async stop(): Promise<void> {
    this.#stopping.abort();
    this.#started.resolve();
    await this.#last;
  }

  /** Reloads run one after another, and each reads the files when its turn has come. */
  reload(request: Request, isWanted: () => boolean): Promise<Answer> {
    if (this.#count === MAX_RELOADS) {
      const errors = [`${MAX_RELOADS} reloads are running or waiting already; try again when they have ended`];
      return Promise.resolve(answerOf("refused", { errors }));
    }
    this.#count++;
    const answer = this.#last.then(() => this.#answer(request, isWanted)).finally(() => this.#count--);
    this.#last = answer;
    return answer;
  }

  async #answer(request: Request, isWanted: () => boolean): Promise<Answer> {
    const { plant, source } = this.#parts;
    const { history } = plant;
    const answer = answerOf("refused");
    const prepared: PreparedReload[] = [];
    let audited: Answer["outcome"] | undefined;
    const audit = async (): Promise<void> => {
      if (request.isDryRun || audited === answer.outcome) return;
      audited = answer.outcome;
      auditReload(plant.control.audit, source.configPath, request, answer);
      await plant.control.audit.delivered();
    };
    try {
      const config = await this.#patiently(() => source.read(request.file), `${source.configPath} or its I/O list`);
      await this.#compare(config, answer);
      if (answer.needsRestart.length + answer.errors.length === 0) {
        await this.#prepare(config, prepared);
        if (request.isDryRun) answer.outcome = "acceptable";
        else if (!isWanted()) throw new Failure("the command ended before the server was ready for it");
        else await this.#apply(config, prepared, answer, audit);
      }
    } catch (error) {
      if (this.#stopping.signal.aborted) answer.outcome = "stopping";
      else answer.errors.push(...this.#linesOf(error));
    }
    for (const each of prepared) each.abandon();
    await audit();
    if (history !== undefined && history !== plant.history) await this.#closeHistory(history);
    return answer;
  }

  #linesOf(error: unknown): string[] {
    if (error instanceof Failure) return error.message.split("\n");
    this.#parts.plant.log.error(`internal error in a reload: ${String((error as Error | undefined)?.stack ?? error)}`);
    return [`internal error: ${messageOf(error)}`];
  }

  /** For a step that changes nothing. A stalled disk or a stop ends the wait, and `late` gets what comes after that. */
  #patiently<Result>(step: () => Promise<Result>, what: string, late?: (result: Result) => void): Promise<Result> {
    const { signal } = this.#stopping;
    signal.throwIfAborted();
    return new Promise((resolve, reject) => {
      let isLate = false;
      const giveUp = (): void => {
        isLate = true;
        reject(new Failure(`${what} could not be read within ${PATIENCE_MS / 1000} s; check the disk`));
      };
      const timer = setTimeout(giveUp, PATIENCE_MS);
      signal.addEventListener("abort", giveUp);
      void step()
        .then((result) => (isLate ? late?.(result) : resolve(result)), reject)
        .finally(() => {
          clearTimeout(timer);
          signal.removeEventListener("abort", giveUp);
        });
    });
  }

  async #compare(config: Config, answer: Answer): Promise<void> {
    const { server, cards } = await differenceOf(this.#config, config);
    answer.changes = [...server, ...cards].map(changeText);
    await nextSlice();
    const { needsRestart, refusals, warnings } = this.#parts.plant.io.checkReconfigure(config.cards);
    await nextSlice();
    answer.needsRestart = [
      ...reasonsIn(server),
      // The scan knows more about the cards, but only the table of keys is sure to be complete.
      ...(needsRestart.length > 0 ? needsRestart : reasonsIn(cards)),
      ...this.#tagPlaces.restartReasons(config.cards),
    ];
    answer.errors = refusals;
    const known = new Set(this.#config.warnings);
    answer.warnings = [...config.warnings.filter((warning) => !known.has(warning)), ...warnings];
  }

  async #prepare(config: Config, prepared: PreparedReload[]): Promise<void> {
    for (const each of this.#parts.interfaces) {
      await nextSlice();
      const prepare = async (): Promise<PreparedReload | undefined> => each.prepareReload?.(config);
      const made = await this.#patiently(prepare, "a file that the configuration names", (late) => late?.abandon());
      if (made !== undefined) prepared.push(made);
    }
    await nextSlice();
    // A client may have made a line an output meanwhile.
    const moves = this.#tagPlaces.restartReasons(config.cards);
    if (moves.length > 0) throw new Failure(`these changes need a restart: ${moves.join("; ")}`);
  }

  /** Takes over what is in `prepared`, once the scan has accepted. */
  async #apply(config: Config, prepared: PreparedReload[], answer: Answer, audit: () => Promise<void>): Promise<void> {
    const { io, alarms, log } = this.#parts.plant;
    await io.reconfigure(config.cards);
    this.#config = config;
    answer.outcome = "applied";
    const steps: (() => Promise<void> | void)[] = [
      // A history that is switched off should still tell who did that.
      () => (config.history === undefined ? audit() : undefined),
      () => this.#switchHistory(config.history),
      () => alarms.reconfigure(),
      ...prepared.splice(0).map((each) => () => each.apply()),
    ];
    // There is no way back, so an internal error in one part must not keep the others from their settings.
    for (const step of steps) {
      try {
        await step();
      } catch (error) {
        answer.errors.push(...this.#linesOf(error));
      }
      await nextSlice();
    }
    if (answer.errors.length > 0) answer.outcome = "failed";
    for (const [index, warning] of answer.warnings.entries()) {
      if (index % 20 === 19) await nextSlice();
      log.warn(warning);
    }
  }

  #switchHistory(settings: HistorySettings | undefined): void {
    const { plant } = this.#parts;
    if (settings === undefined) plant.history = undefined;
    else if (plant.history === undefined) plant.history = this.#parts.startHistory(settings);
    else plant.history.reconfigure(settings);
  }

  async #closeHistory(history: History): Promise<void> {
    const { io, alarms, log } = this.#parts.plant;
    history.stopWatching(io.time);
    alarms.setTrouble("history", undefined);
    if (!(await history.close())) log.error("the last of the history could not be stored, and is lost");
  }
}
