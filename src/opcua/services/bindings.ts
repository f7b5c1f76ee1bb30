/** The command behind each writable variable and each method. Nothing else in the address space can be changed. */
import { DataType, VariantArrayType, type BaseNode, type ISessionContext, type Variant } from "node-opcua";
import type { Command } from "../../control/control.ts";
import { refusal, type Refusal } from "../../control/outcomes.ts";
import type { Operation } from "../../io/io.ts";
import type { Plain, Value } from "../nodes/value.ts";

export interface Shape {
  dataType: DataType;
  isArray: boolean;
}

/** What src/control needs to tell who may give the command. */
type Guarded = Pick<Command, "kind" | "card">;

export interface WriteBinding extends Shape, Guarded {
  target: Value;
  /** `first` is the index of an array's first written element. It may throw BadValue. */
  operation(value: never, first: number): Operation;
}

/** A method that the scan thread carries out. */
export interface CardAction {
  /** It may throw BadValue. */
  operation(...values: never[]): Operation;
  answer?(result: number, ...values: never[]): Plain[];
}

/** A method that is about the caller, and touches no register. It gives its answers, or a refusal. */
export interface SessionAction {
  perform(context: ISessionContext, ...values: never[]): Plain[] | Refusal;
}

export type MethodBinding = Guarded & { takes: Shape[]; gives: Shape[] } & (CardAction | SessionAction);

/** The maps are weak, so a node that a reload removes takes its binding along. */
export class Bindings {
  readonly writes = new WeakMap<BaseNode, WriteBinding>();
  readonly methods = new WeakMap<BaseNode, MethodBinding>();
}

/** No type is converted, but a ByteString stands for an array of Byte, as OPC 10000-4 requires. */
export function fits(variant: Variant, { dataType, isArray }: Shape): boolean {
  const isScalar = variant.arrayType === VariantArrayType.Scalar;
  if (isArray && dataType === DataType.Byte && variant.dataType === DataType.ByteString) return isScalar;
  return variant.dataType === dataType && (isArray ? variant.arrayType === VariantArrayType.Array : isScalar);
}

export function typeMismatch({ dataType, isArray }: Shape): Refusal {
  return refusal("BadTypeMismatch", `it takes ${isArray ? "an array of " : "the type "}${DataType[dataType]}`);
}
