/** The way of a value from its node's feed into an item's queue. */
import { AttributeIds, StatusCodes, type DataValue } from "node-opcua";
import { LIMITS } from "../../limits.ts";
import { NAMESPACE } from "../../namespaces.ts";
import { Reader, type Feed } from "../../services/feed.ts";
import type { Item, SubscriptionInternals } from "./internals.ts";
import { Job, schedule } from "./lanes.ts";
import { publishSoon } from "./publishing.ts";
import { ValueNotification } from "./valueNotification.ts";

const VALUES_PER_TURN = 256;
/** A sample that is this late, and later than its interval, counts as a loss if it has merged changes. */
const LATE_MS = 500;

/** Each of our values differs from the one before, which node-opcua would check twice. */
function enqueue(item: Item, value: DataValue): void {
  item.oldDataValue = value;
  item._enqueue_notification(new ValueNotification(item.clientHandle, value, item.timestampsToReturn));
}

/** A node announces its changes as no session sees them. This gives the one that the item's session would read. */
function asSeenBy(item: Item, value: DataValue): DataValue {
  const {
    node,
    itemToMonitor: { attributeId },
  } = item;
  const isPersonal = attributeId === AttributeIds.UserAccessLevel;
  if (node === null || !(isPersonal || node.getRolePermissions(true))) return value;
  const read = node.readAttribute(item._getSession()?.sessionContext ?? null, attributeId);
  return isPersonal || read.statusCode.equals(StatusCodes.BadUserAccessDenied) ? read : value;
}

/**
 * Delivers the changes of one item. With a sampling interval of 0 it delivers every change. With a longer one, the
 * first change goes out at once, and then the last of each interval.
 */
export class ValueDelivery extends Job {
  readonly #item: Item;
  readonly #reader: Reader<DataValue>;
  /** Every role may read these values, and nothing changes them in place. */
  readonly #isOurs: boolean;
  /** While it runs, changes merge. */
  #interval: NodeJS.Timeout | undefined;
  #isMerging = false;
  #dueMs = 0;
  /** Whether the last turn came so late that more changes have merged than the client asked for. */
  #wasLate = false;
  #isClosed = false;

  constructor(item: Item, feed: Feed<DataValue>) {
    super();
    const { nodeId, attributeId } = item.itemToMonitor;
    this.#item = item;
    this.#isOurs = nodeId.namespace === NAMESPACE.instances && attributeId === AttributeIds.Value;
    this.#reader = new Reader(feed, this.#askForTurn);
    this.#reader.wait();
  }

  get subscription(): SubscriptionInternals | undefined {
    return this.#isClosed ? undefined : this.#item.$subscription;
  }

  readonly #askForTurn = (): void => {
    if (this.#item.samplingInterval > 0) this.#dueMs = performance.now();
    schedule(this, "values");
  };

  /** The item has new parameters, so the present interval ends. */
  restart(): void {
    if (!this.#isMerging) return;
    clearTimeout(this.#interval);
    this.#askForTurn();
  }

  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#interval);
    this.#reader.rest();
  }

  run(subscription: SubscriptionInternals): boolean {
    const hadNews = this.#reader.backlog > 0;
    let hasMore = false;
    if (this.#isMerging) this.#endInterval();
    else if (this.#item.samplingInterval > 0) this.#beginInterval();
    else hasMore = this.#deliverEach();
    if (hadNews && subscription.publishingInterval === LIMITS.minIntervalMs) publishSoon(subscription);
    return hasMore;
  }

  #takesEveryChange(): boolean {
    return this.#item.filter === null && this.#item.itemToMonitor.indexRange.isEmpty();
  }

  #deliverEach(): boolean {
    const [item, reader] = [this.#item, this.#reader];
    const takesEveryChange = this.#takesEveryChange();
    // What the queue would discard is not made at all.
    let room = Infinity;
    if (takesEveryChange && item.discardOldest) room = item.queueSize;
    else if (takesEveryChange && item.queue.length >= item.queueSize) room = 1;
    const isQueueReplaced = item.discardOldest && reader.backlog > room && reader.feed.length >= room;
    let isAfterLoss = reader.skipToLast(room) > 0;
    if (isQueueReplaced) item.queue = [];
    for (let count = 0; count < VALUES_PER_TURN; count++) {
      const value = reader.next();
      if (value === undefined) break;
      if (!isAfterLoss && this.#isOurs && takesEveryChange && item.silentInitialValue !== true) enqueue(item, value);
      else this.#record(value, isAfterLoss);
      isAfterLoss = false;
    }
    if (reader.backlog > 0) return true;
    reader.wait();
    return false;
  }

  /** The first value after a loss goes out even if it looks unchanged, since it carries the overflow bit. */
  #record(value: DataValue, isAfterLoss: boolean): void {
    const item = this.#item;
    const permitted = this.#isOurs ? value : asSeenBy(item, value);
    if (permitted === item.oldDataValue) return;
    const last = item.recordValue(permitted, isAfterLoss) ? item.queue.at(-1) : undefined;
    if (isAfterLoss && item.queueSize > 1 && last !== undefined) item._setOverflowBit(last);
  }

  #beginInterval(): void {
    const reader = this.#reader;
    const isAfterLoss = reader.skipToLast(Infinity) > 0;
    const first = reader.next();
    if (first !== undefined) this.#record(first, isAfterLoss);
    reader.rest();
    this.#isMerging = true;
    this.#interval = setTimeout(this.#askForTurn, this.#item.samplingInterval).unref();
    this.#wasLate = this.#isLate();
  }

  #isLate(): boolean {
    return performance.now() - this.#dueMs > Math.max(LATE_MS, this.#item.samplingInterval);
  }

  #endInterval(): void {
    const reader = this.#reader;
    const { latest, end } = reader.feed;
    const { backlog } = reader;
    const { samplingInterval } = this.#item;
    reader.position = end;
    if (backlog > 0 && latest !== undefined)
      this.#record(latest, backlog > 1 && samplingInterval > 0 && (this.#wasLate || this.#isLate()));
    this.#wasLate = false;
    this.#isMerging = backlog > 0 && samplingInterval > 0;
    if (this.#isMerging) this.#interval = setTimeout(this.#askForTurn, samplingInterval).unref();
    else reader.wait();
  }
}
