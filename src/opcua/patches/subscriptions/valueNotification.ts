/**
 * A notification that points to its node's value, which all items share. node-opcua's own holds a copy, and takes four
 * times the memory. The queues may hold 600,000, and V8 must visit them all at each garbage collection.
 */
import {
  DataType,
  DataValue,
  encodeDataValue,
  MonitoredItemNotification,
  StatusCode,
  TimestampsToReturn,
  VariantArrayType,
  type Variant,
} from "node-opcua";
import { applyPatch, replaces, uses } from "../apply.ts";
import { sampleSubscription } from "../samples.ts";
import { copyWanted } from "../timestamps.ts";
import { itemPrototype, subscriptionPrototype } from "./internals.ts";

/** A notification of this size fits any response that a client can ask for. */
const SMALL_BYTES = 40;

/** The bytes of a scalar, by OPC 10000-6. */
const SCALAR_BYTES: Partial<Record<DataType, number>> = {
  [DataType.Boolean]: 1,
  [DataType.Byte]: 1,
  [DataType.UInt16]: 2,
  [DataType.Int32]: 4,
  [DataType.UInt32]: 4,
  [DataType.UInt64]: 8,
  [DataType.Double]: 8,
};

function sizeOf(variant: Variant): number {
  if (variant.dataType === DataType.Null) return 0;
  const bytes = variant.arrayType === VariantArrayType.Scalar ? SCALAR_BYTES[variant.dataType] : undefined;
  return bytes === undefined ? variant.binaryStoreSize() : 1 + bytes;
}

/** A DateTime counts in 100 ns. What is finer takes a field of its own. */
const timeSizeOf = (time: Date | null, picoseconds: number): number =>
  (time === null ? 0 : 8) + (picoseconds % 100_000 === 0 ? 0 : 2);

const overflowed = new WeakMap<StatusCode, StatusCode>();

function withOverflow(status: StatusCode): StatusCode {
  const marked = overflowed.get(status) ?? StatusCode.makeStatusCode(status, "Overflow | InfoTypeDataValue");
  overflowed.set(status, marked);
  return marked;
}

/** Holds what one notification sends, while it is measured or encoded. */
const scratch = new DataValue(null);

export class ValueNotification {
  clientHandle: number;
  /** Nothing may change it. */
  readonly #shared: DataValue;
  readonly #timestamps: TimestampsToReturn;
  #hasOverflow = false;
  #own: DataValue | undefined;

  constructor(clientHandle: number, shared: DataValue, timestamps: TimestampsToReturn) {
    this.clientHandle = clientHandle;
    this.#shared = shared;
    this.#timestamps = timestamps;
  }

  /** A copy of its own, which node-opcua may change. */
  get value(): DataValue {
    return (this.#own ??= this.#fill(new DataValue(null)));
  }

  markOverflow(): void {
    this.#hasOverflow = true;
    if (this.#own !== undefined) this.#own.statusCode = withOverflow(this.#own.statusCode);
  }

  encode(stream: Parameters<typeof encodeDataValue>[1]): void {
    stream.writeUInt32(this.clientHandle);
    encodeDataValue(this.#sent(), stream);
  }

  binaryStoreSize(): number {
    const sent = this.#sent();
    const times =
      timeSizeOf(sent.sourceTimestamp, sent.sourcePicoseconds) +
      timeSizeOf(sent.serverTimestamp, sent.serverPicoseconds);
    return 5 + sizeOf(sent.value) + (sent.statusCode.value === 0 ? 0 : 4) + times;
  }

  #sent(): DataValue {
    if (this.#own !== undefined) return this.#own;
    return this.#timestamps === TimestampsToReturn.Both && !this.#hasOverflow ? this.#shared : this.#fill(scratch);
  }

  #fill(target: DataValue): DataValue {
    copyWanted(this.#shared, this.#timestamps, target);
    if (this.#hasOverflow) target.statusCode = withOverflow(target.statusCode);
    return target;
  }
}

// It does not extend that class, whose constructor would make a value.
Object.setPrototypeOf(ValueNotification.prototype, MonitoredItemNotification.prototype);

export function patchValueNotifications(): void {
  applyPatch(
    "sharedValues",
    replaces(itemPrototype, ({ _setOverflowBit: mark }) => ({
      _setOverflowBit(notification) {
        if (notification instanceof ValueNotification) notification.markOverflow();
        // It counts the overflow, and marks only a notification of its own class.
        mark.call(this, notification);
      },
    })),
    replaces(subscriptionPrototype, ({ _addNotificationMessage: add }) => ({
      // node-opcua asks the channel for its limit, and makes a Date that nothing reads, for each notification.
      _addNotificationMessage(notification, monitoredItemId) {
        const size = notification instanceof ValueNotification ? notification.binaryStoreSize() : Infinity;
        if (size > SMALL_BYTES) add.call(this, notification, monitoredItemId);
        else
          this._pending_notifications.push({
            monitoredItemId,
            notification,
            size,
            start_tick: this.publishIntervalCount,
          });
      },
    })),
    uses(sampleSubscription(), "_pending_notifications", "publishIntervalCount"),
  );
}
