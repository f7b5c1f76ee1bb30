/** The HistoryRead service. */
import { randomBytes } from "node:crypto";
import {
  HistoryReadResult,
  ReadAtTimeDetails,
  ReadEventDetails,
  ReadProcessedDetails,
  ReadRawModifiedDetails,
  StatusCodes,
  type AddressSpace,
  type HistoryReadRequest,
  type HistoryReadValueId,
  type ISessionContext,
  type ServerEngine,
  type ServerSession,
  type StatusCode,
} from "node-opcua";
import { messageOf } from "../../../common/failure.ts";
import { hasTimeLeft, WorkQueue } from "../../../common/scheduler.ts";
import { QueryTimeout, type History, type Reader } from "../../../history/history.ts";
import type { Plant } from "../../../control/interface.ts";
import type { Log } from "../../../common/log.ts";
import { roleOf } from "../../security/access.ts";
import { LIMITS } from "../../limits.ts";
import { takeOverHistoryRead } from "../../patches/historyService.ts";
import { maxResponseBytes } from "../../patches/responseLimit.ts";
import { ARRAY_LENGTH_BYTES } from "./body.ts";
import { runAtOnce, type Steps } from "../../nodes/steps.ts";
import { eventPager } from "./events.ts";
import { demand, HistoryReadError, type Page, type Pager } from "./pages.ts";
import { recordEvents } from "./recording.ts";
import { advertise, isImage, Sources } from "./sources.ts";
import { aggregatePager, atTimePager, rawPager } from "./values.ts";

interface SessionReads {
  /** Oldest first. */
  points: Map<string, { node: string; pager: Pager; held: Page["held"] }>;
  queue: WorkQueue;
  /** A session's requests are served one after another, so that it cannot crowd out the rest. */
  last: Promise<unknown>;
}

const POINT_BYTES = 12;
/** What a result takes besides its values: a status, a continuation point, an ExtensionObject's header and an array's. */
const RESULT_BYTES = 4 + (4 + POINT_BYTES) + (4 + 1 + 4) + ARRAY_LENGTH_BYTES;
/** The pages of a response are cut short after this long, or after half of the client's timeout. */
const RESPONSE_MS = 4000;
/** Of what a session's continuation points hold. It is enough for a dozen reads of 10,000 times. */
const HELD_BYTES = 2 ** 20;

/** Releases the oldest continuation points, as OPC 10000-4, 7.9 allows when a new request needs their place. */
function trim(points: SessionReads["points"]): void {
  const held = new Set<ArrayBufferView>();
  let [count, bytes] = [0, 0];
  for (const [key, point] of [...points].reverse()) {
    if (point.held !== undefined && !held.has(point.held)) {
      held.add(point.held);
      bytes += point.held.byteLength;
    }
    if (++count > LIMITS.historyContinuationPoints || (point.held && bytes > HELD_BYTES)) points.delete(key);
  }
}

const refusal = (statusCode: StatusCode): HistoryReadResult => new HistoryReadResult({ statusCode });

class HistoryService {
  readonly #addressSpace: AddressSpace;
  readonly #sources: Sources;
  readonly #history: History;
  readonly #log: Log;
  readonly #sessions = new WeakMap<object, SessionReads>();
  #lastProblem: string | undefined;

  constructor(addressSpace: AddressSpace, sources: Sources, history: History, log: Log) {
    this.#addressSpace = addressSpace;
    this.#sources = sources;
    this.#history = history;
    this.#log = log;
  }

  serve(context: ISessionContext, request: HistoryReadRequest): Promise<HistoryReadResult[]> {
    const key = context.session ?? context;
    const reads = this.#sessions.get(key) ?? {
      points: new Map(),
      queue: new WorkQueue("clients"),
      last: Promise.resolve(),
    };
    this.#sessions.set(key, reads);
    const results = reads.last.then(() => this.#readAll(context, request, reads));
    reads.last = results.then(
      () => undefined,
      () => undefined,
    );
    return results;
  }

  async #readAll(
    context: ISessionContext,
    request: HistoryReadRequest,
    { points, queue }: SessionReads,
  ): Promise<HistoryReadResult[]> {
    const items = request.nodesToRead ?? [];
    // Every point is taken before any is made, so that a new one never pushes out one that this request holds.
    const resumed = items.map(({ nodeId, continuationPoint }) => {
      const key = (continuationPoint as Buffer | null)?.toString("hex") ?? "";
      if (key === "") return "fresh";
      const point = points.get(key);
      return point?.node === nodeId.toString() && points.delete(key) ? point.pager : "invalid";
    });
    if (request.releaseContinuationPoints)
      return resumed.map((each) =>
        refusal(typeof each === "string" ? StatusCodes.BadContinuationPointInvalid : StatusCodes.Good),
      );

    const results: HistoryReadResult[] = [];
    const wholeBytes = maxResponseBytes(context) - items.length * RESULT_BYTES;
    const ms = Math.min(RESPONSE_MS, request.requestHeader.timeoutHint / 2 || Infinity) / items.length;
    let spareBytes = wholeBytes;
    let read: Reader | undefined;
    for (const [index, item] of items.entries()) {
      if (!hasTimeLeft()) await queue.turn();
      try {
        demand((context.session as ServerSession | undefined)?.status === "active", StatusCodes.BadSessionClosed);
        demand(roleOf(context) !== undefined, StatusCodes.BadUserAccessDenied);
        const point = resumed[index] ?? "invalid";
        demand(point !== "invalid", StatusCodes.BadContinuationPointInvalid);
        const pager = point === "fresh" ? await this.#pagerFor(request, item, index, queue) : point;
        read ??= await this.#history.reader();
        const room = {
          share: 1 / items.length,
          bytes: spareBytes / (items.length - index),
          spareBytes,
          wholeBytes,
          ms,
        };
        const { body, next, held } = await pager({ read, context, queue }, room);
        spareBytes -= body.bytes;
        const result = new HistoryReadResult({
          statusCode: body.count === 0 && !next ? StatusCodes.GoodNoData : StatusCodes.Good,
        });
        result.historyData = body.finish();
        if (next !== undefined) {
          result.continuationPoint = randomBytes(POINT_BYTES);
          points.set(result.continuationPoint.toString("hex"), { node: item.nodeId.toString(), pager: next, held });
        }
        results.push(result);
      } catch (error) {
        results.push(refusal(this.#statusFor(error)));
      }
    }
    trim(points);
    return results;
  }

  #statusFor(error: unknown): StatusCode {
    if (error instanceof HistoryReadError) return error.status;
    const problem = messageOf(error);
    if (problem !== this.#lastProblem) this.#log.warn(`a HistoryRead failed: ${problem}`);
    this.#lastProblem = problem;
    return error instanceof QueryTimeout ? StatusCodes.BadTimeout : StatusCodes.BadDataUnavailable;
  }

  #pagerFor(
    request: HistoryReadRequest,
    item: HistoryReadValueId,
    index: number,
    queue: WorkQueue,
  ): Pager | Promise<Pager> {
    const { historyReadDetails: details, timestampsToReturn: timestamps } = request;
    const node = this.#addressSpace.findNode(item.nodeId);
    demand(node !== null, StatusCodes.BadNodeIdUnknown);
    demand(details !== null, StatusCodes.BadHistoryOperationInvalid);
    if (details instanceof ReadEventDetails) {
      const notifier = this.#sources.events.get(node);
      demand(notifier !== undefined, StatusCodes.BadHistoryOperationUnsupported);
      return eventPager(this.#addressSpace, notifier.owner, details);
    }

    const source = this.#sources.values.get(node);
    demand(source !== undefined, StatusCodes.BadHistoryOperationUnsupported);
    const range = item.indexRange;
    demand(range.isValid(), StatusCodes.BadIndexRangeInvalid);
    demand(isImage(source.series) || range.isEmpty(), StatusCodes.BadIndexRangeNoData);

    const target = { ...source, timestamps, range };
    if (details instanceof ReadRawModifiedDetails) return rawPager(target, details);
    if (details instanceof ReadAtTimeDetails) return atTimePager(target, details, queue);
    demand(details instanceof ReadProcessedDetails, StatusCodes.BadHistoryOperationUnsupported);
    const aggregate = details.aggregateType?.[index];
    demand(
      aggregate !== undefined && details.aggregateType?.length === request.nodesToRead?.length,
      StatusCodes.BadAggregateListMismatch,
    );
    return aggregatePager(target, details, aggregate);
  }
}

/** What follows a reload, which may have changed the history, or switched it on or off. */
export interface ServedHistory {
  /** Serves and records the history that the plant has now. */
  follow(): void;
  /** Once the tags are up to date. */
  markSources(): Steps;
}

/** Serves HistoryRead from the plant's history, and records events in it. With no history, every read is refused. */
export function serveHistory(engine: ServerEngine, addressSpace: AddressSpace, plant: Plant): ServedHistory {
  const sources = new Sources(addressSpace, plant.io.cards);
  let served: { history: History; service: HistoryService } | undefined;
  let stopRecording: (() => void) | undefined;
  takeOverHistoryRead(engine, (context, request) => {
    const refuse = (): HistoryReadResult => refusal(StatusCodes.BadHistoryOperationUnsupported);
    return served?.service.serve(context, request) ?? Promise.resolve((request.nodesToRead ?? []).map(refuse));
  });

  const follow = (): void => {
    const { history, control, log } = plant;
    stopRecording?.();
    stopRecording = history && recordEvents(addressSpace, history, control.audit);
    // A service that stays keeps its continuation points.
    if (history !== served?.history)
      served = history && { history, service: new HistoryService(addressSpace, sources, history, log) };
    advertise(engine, addressSpace, history?.settings);
  };
  const markSources = (): Steps => sources.reconcile(plant.history?.settings);
  follow();
  runAtOnce(addressSpace, markSources());
  return { follow, markSources };
}
