/**
 * Publishes the history to a broker. Live messages and those that an outage held up take the same way, from the file,
 * so they cannot cross or differ.
 */
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { messageOf } from "../common/failure.ts";
import { inSlices, WorkQueue } from "../common/scheduler.ts";
import { QueryTimeout, type History } from "../history/history.ts";
import { EVENT_KINDS, ticksOf } from "../history/model.ts";
import { now, type Io } from "../io/io.ts";
import type { Log } from "../common/log.ts";
import { hostInUrl } from "../security/hosts.ts";
import { Connection, ConnectionEnd, REASONS, RETAINED_S, type Will } from "./connection.ts";
import type { FieldReader, Writer } from "./dataSets.ts";
import { cardFeed, eventFeed, type Feed } from "./feeds.ts";
import { Health, STEADY_MS } from "./health.ts";
import { Messages, type State } from "./messages.ts";
import { Packer } from "./packer.ts";
import type { Cursors } from "./cursors.ts";
import type { Credentials, MqttSettings } from "./settings.ts";

/** All that a connection depends on. */
export interface Broker {
  settings: MqttSettings;
  credentials: Credentials;
}

/** What is published, under one version of the metadata. A reload replaces it whole. */
interface Catalog {
  feeds: Feed[];
  writers: Writer[];
  version: number;
  messages: Messages;
}

/** A catalog on one connection. */
interface Sending extends Catalog {
  packer: Packer;
  /** The feeds that have sent their first key frame. */
  started: Set<Feed>;
}

export interface PublisherParts {
  io: Io;
  history: History;
  cursors: Cursors;
  readFields: FieldReader;
  /** Raises the alarm, or ends it with undefined. */
  setTrouble: (text: string | undefined) => void;
}

const FIRST_RETRY_MS = 250;
const LAST_RETRY_MS = 8000;
const RENEW_MS = (RETAINED_S * 1000) / 7;
/** With a broker that retains nothing, a new subscriber waits this long for the metadata, the states and the status. */
const REPEAT_MS = 30_000;
const STOP_MS = 2000;

export class Publisher {
  readonly #settings: MqttSettings;
  readonly #credentials: Credentials;
  readonly #history: History;
  readonly #log: Log;
  readonly #health: Health;
  readonly #queue = new WorkQueue("clients");
  readonly #parts: PublisherParts;
  readonly #cursors: Cursors;
  #catalog: Catalog;
  readonly #stopping = new AbortController();
  #connection: Connection | undefined;
  #running: Promise<void> | undefined;
  #news: PromiseWithResolvers<void> = Promise.withResolvers();

  constructor(broker: Broker, parts: PublisherParts, log: Log) {
    const { settings, credentials } = broker;
    this.#settings = settings;
    this.#credentials = credentials;
    this.#parts = parts;
    this.#history = parts.history;
    this.#cursors = parts.cursors;
    this.#log = log;
    this.#health = new Health(`the broker at ${hostInUrl(settings.host)}:${settings.port}`, log, parts.setTrouble);
    this.#catalog = this.#catalogOf([], []);
  }

  #catalogOf(feeds: Feed[], writers: Writer[]): Catalog {
    const { version } = this.#cursors;
    return {
      feeds,
      writers,
      version,
      messages: new Messages(this.#settings.prefix, this.#settings.publisherId, version),
    };
  }

  /** Finds what there is to publish. Call it before `start`, and after each reload. The connection stays. */
  async describe({ audit }: Pick<MqttSettings, "audit">): Promise<void> {
    const { io, readFields } = this.#parts;
    const start = ticksOf(now());
    const wanted = { alarm: true, audit, interrupt: this.#history.settings.interrupts };
    const feeds = [
      ...(await inSlices([...io.cards], 1, (cards) => cards.map((card) => cardFeed(card, this.#queue)))),
      ...EVENT_KINDS.filter((kind) => wanted[kind]).map((kind) => eventFeed(kind, readFields, this.#queue)),
    ];
    const writers = feeds.flatMap(({ writer, state }) => (state ? [writer, state.writer] : [writer]));
    await this.#cursors.setWriters(writers, start);
    if (this.#catalog.feeds.length > 0 && this.#catalog.version === this.#cursors.version) return;
    this.#catalog = this.#catalogOf(feeds, writers);
    if (this.#running !== undefined) this.#cursors.save();
    this.#wake();
  }

  readonly #wake = (): void => this.#news.resolve();

  /** It never waits for the broker, and nothing that the broker does reaches the caller. */
  start(): void {
    this.#history.on("stored", this.#wake).on("trouble", this.#wake);
    this.#cursors.save();
    this.#running = this.#keepConnected();
  }

  async #keepConnected(): Promise<void> {
    const { signal } = this.#stopping;
    // The first state of the cards is then in the file.
    await this.#history.reader();
    let retryMs = FIRST_RETRY_MS;
    let refusedBytes = Infinity;
    const isStopping = (): boolean => signal.aborted;
    while (!isStopping()) {
      let steadyAtMs = Infinity;
      try {
        const connection = await this.#connect(refusedBytes);
        steadyAtMs = performance.now() + STEADY_MS;
        this.#health.connected(connection.limits);
        await this.#serve(connection);
      } catch (error) {
        const reason = messageOf(error);
        this.#connection?.abort(reason);
        const wasSteady = performance.now() >= steadyAtMs;
        // The broker may come back with other settings.
        if (wasSteady) [retryMs, refusedBytes] = [FIRST_RETRY_MS, Infinity];
        const refused = error instanceof ConnectionEnd ? error.refusedBytes : undefined;
        if (refused !== undefined && refused < refusedBytes) [retryMs, refusedBytes] = [FIRST_RETRY_MS, refused];
        if (!isStopping()) this.#health.failed(reason, wasSteady);
        // A plant's servers all lose the broker at once, and should not all come back at once.
        await sleep(retryMs * (0.75 + Math.random() / 2), undefined, { signal }).catch(() => undefined);
        retryMs = Math.min(2 * retryMs, LAST_RETRY_MS);
      }
    }
  }

  /** The last will goes out before the broker states its limits, so a broker that lacks a feature refuses it first. */
  async #connect(refusedBytes: number): Promise<Connection> {
    const will: Will = { ...this.#catalog.messages.status("error"), qos: 1 };
    for (;;) {
      const connection = new Connection(this.#settings, this.#credentials, will, refusedBytes);
      (this.#connection = connection).ended.catch(this.#wake);
      try {
        await connection.opened;
        return connection;
      } catch (error) {
        const code = error instanceof ConnectionEnd ? error.reasonCode : undefined;
        if (code === REASONS.retainNotSupported && will.retain) will.retain = false;
        else if (code === REASONS.qosNotSupported && will.qos === 1) will.qos = 0;
        else throw error;
      }
    }
  }

  /** Metadata, and the end of what an earlier configuration left with the broker. */
  async #announce(connection: Connection, { feeds, writers, messages, packer }: Sending): Promise<void> {
    const states = feeds.flatMap(({ state }) => (state ? messages.topic("data", state.writer) : []));
    const topics = [...writers.map((writer) => messages.topic("metadata", writer)), ...states];
    // Another publisher's name may be another machine's now, and is likely closed to us.
    const stale = this.#cursors.retained.filter((topic) => !topics.includes(topic) && messages.isOwn(topic));
    await connection.send([...stale.flatMap((topic) => packer.erasure(topic)), ...(await packer.metadata(writers))]);
    if (!isDeepStrictEqual(topics, this.#cursors.retained)) this.#cursors.retained = topics;
  }

  /** Ends when the server stops, and throws when the connection does. */
  async #serve(connection: Connection): Promise<void> {
    const { limits } = connection;
    const sendingOf = (catalog: Catalog): Sending => ({
      ...catalog,
      packer: new Packer(catalog.messages, limits, this.#queue, (misfit) => this.#health.misfit(misfit)),
      started: new Set(),
    });
    let sending = sendingOf(this.#catalog);
    const sendStatus = (state: State): Promise<void> =>
      connection.send(sending.packer.whole(sending.messages.status(state)));
    const renewMs = limits.canRetain ? RENEW_MS : REPEAT_MS;
    const renewal = setInterval(this.#wake, renewMs / 24).unref();
    let shown: State | undefined;
    let renewAtMs = -Infinity;
    try {
      for (let isFirst = true; ; isFirst = false) {
        connection.check();
        const isStopping = this.#stopping.signal.aborted;
        this.#news = Promise.withResolvers();
        if (sending.version !== this.#catalog.version) [sending, renewAtMs] = [sendingOf(this.#catalog), -Infinity];
        const renews = performance.now() >= renewAtMs;
        if (renews) renewAtMs = performance.now() + renewMs;
        if (renews) await this.#announce(connection, sending);
        let state: State = this.#history.isStalled ? "paused" : "operational";
        let isDone = true;
        try {
          if (state !== "paused") isDone = await this.#sendNews(connection, sending, renews || shown === "paused");
        } catch (error) {
          // A disk that stalls under a read is no fault of the connection.
          if (!(error instanceof QueryTimeout && this.#history.isStalled)) throw error;
          state = "paused";
        }
        // The status follows the retained states, so that a subscriber never takes old ones for present.
        if (renews || state !== shown) await sendStatus((shown = state));
        if (isFirst) this.#health.working();
        if (isDone && isStopping) break;
        if (isDone) await this.#news.promise;
      }
    } finally {
      clearInterval(renewal);
    }
    await sendStatus("disabled");
    await connection.leave();
  }

  /** One instalment of each feed, so that a busy card never holds up an alarm. Gives whether that was all. */
  async #sendNews(connection: Connection, { feeds, packer, started }: Sending, allStates: boolean): Promise<boolean> {
    const read = this.#history.readStored;
    let isDone = true;
    for (const feed of feeds) {
      const { writer, state } = feed;
      const { contents, cursor, isLast, loss } = await feed.next(read, this.#cursors.of(writer), !started.has(feed));
      isDone &&= isLast;
      await connection.send(await packer.data(writer, contents));
      if (contents.length > 0) {
        started.add(feed);
        this.#cursors.move(writer, cursor);
      }
      if (loss !== undefined)
        this.#log.error(`the MQTT messages of ${writer.group}/${writer.name} have a gap: ${loss}`);
      const present = (allStates || contents.length > 0) && (await state?.read(read));
      if (state && present) await connection.send(await packer.data(state.writer, [present], true));
    }
    return isDone;
  }

  /** Before the history closes. What does not get out in time waits for the next publisher. */
  async stop(): Promise<void> {
    await this.#history.reader();
    const late = setTimeout(() => this.#connection?.abort("publishing is stopping"), STOP_MS);
    this.#stopping.abort();
    this.#health.stop();
    this.#wake();
    await this.#running;
    clearTimeout(late);
    this.#history.off("stored", this.#wake).off("trouble", this.#wake);
  }
}
