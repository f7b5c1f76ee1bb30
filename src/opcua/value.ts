import {
  AccessLevelFlag,
  DataType,
  DataValue,
  StatusCodes,
  Variant,
  VariantArrayType,
  type StatusCode,
  type UAVariable,
} from "node-opcua";
import type { Time } from "../io/io.ts";
import { publish, setAccessLevel } from "./stack.ts";

export type Plain = boolean | number | string | Uint8Array;

export function variantOf(dataType: DataType, value: Plain): Variant {
  const variant = new Variant(null);
  variant.dataType = dataType;
  variant.arrayType = value instanceof Uint8Array ? VariantArrayType.Array : VariantArrayType.Scalar;
  // The stack holds a 64-bit integer as its high and low words.
  variant.value = dataType === DataType.UInt64 ? [Math.floor(Number(value) / 2 ** 32), Number(value) >>> 0] : value;
  return variant;
}

export function plainOf({ dataType, value }: Variant): unknown {
  if (dataType !== DataType.UInt64) return value;
  const [high, low] = value as [number, number];
  return high * 2 ** 32 + low;
}

function same(a: Plain | undefined, b: Plain | undefined): boolean {
  return a instanceof Uint8Array && b instanceof Uint8Array ? Buffer.compare(a, b) === 0 : a === b;
}

/** A variable that shows what the scan saw. Its timestamp is that of its last change. */
export class Value {
  readonly node: UAVariable;
  /** The built-in type on the wire: Int32 for an enumeration. */
  readonly dataType: DataType;
  #shown: Plain | undefined;
  #status: StatusCode | undefined;
  #dataValue: DataValue | undefined;

  constructor(node: UAVariable) {
    this.node = node;
    this.dataType = node.getBasicDataType();
  }

  /** A Bad status goes out with no value, as OPC 10000-4 requires. */
  show(value: Plain, time: Time, status: StatusCode = StatusCodes.Good): void {
    const shown = status.isBad() ? undefined : value;
    if (status === this.#status && same(shown, this.#shown)) return;
    this.#shown = shown;
    this.#status = status;
    const dataValue = (this.#dataValue = new DataValue(null));
    dataValue.value = shown === undefined ? new Variant(null) : variantOf(this.dataType, shown);
    dataValue.statusCode = status;
    dataValue.sourceTimestamp = dataValue.serverTimestamp = new Date(time.ms);
    dataValue.sourcePicoseconds = dataValue.serverPicoseconds = picosecondsOf(time);
    publish(this.node, dataValue);
  }

  /** For a value that is not kept up to date: `fetch` is called before each read, and shows it. */
  fetchOnRead(fetch: () => void): void {
    const get = (): DataValue => {
      fetch();
      return this.#dataValue ?? new DataValue({ statusCode: StatusCodes.BadWaitingForInitialData });
    };
    this.node.bindVariable({ timestamped_get: get }, true);
  }

  get hasSubscribers(): boolean {
    return this.node.listenerCount("value_changed") > 0;
  }

  get isWritable(): boolean {
    return (this.node.accessLevel & AccessLevelFlag.CurrentWrite) !== 0;
  }

  setWritable(writable: boolean): void {
    const { CurrentWrite } = AccessLevelFlag;
    setAccessLevel(this.node, (this.node.accessLevel & ~CurrentWrite) | (writable ? CurrentWrite : 0));
  }
}

/** In whole ticks of a DateTime, 100 ns, so that no separate picoseconds field goes on the wire. */
export function picosecondsOf(time: Time): number {
  return Math.floor(time.extraNs / 100) * 100_000;
}
