/**
 * OPC UA's ids and values as the audit holds them, and back. A client chooses the size of what it sends, and must not
 * choose the size of an audit entry.
 */
import {
  BinaryStream,
  coerceNodeId,
  DataType,
  decodeVariant,
  NodeId,
  NodeIdType,
  Variant,
  VariantArrayType,
  type LocalizedText,
  type VariantOptions,
} from "node-opcua";
import { briefText, MAX_TEXT, type AuditTarget } from "../../../control/auditTrail.ts";
import type { TypedValue } from "../../../control/outcomes.ts";
import { NAMESPACE } from "../../namespaces.ts";
import { valueText } from "./valueText.ts";

const MAX_VALUE_BYTES = 2048;
/** The longest comment on an alarm. */
const MAX_COMMENT_CHARACTERS = 1024;
export const MAX_ARGUMENTS = 10;
/** In UTF-16 units. It holds the NodeId of every member of the longest tag. */
const MAX_OWN_ID = 300;

export function targetOf(nodeId: NodeId): AuditTarget {
  const value = nodeId.value as string | number | Buffer | null;
  const isOwn = nodeId.namespace === NAMESPACE.instances && nodeId.identifierType === NodeIdType.STRING;
  const isLong = value !== null && typeof value !== "number" && value.length > (isOwn ? MAX_OWN_ID : MAX_TEXT);
  const text = isLong ? briefText(value.toString()) : nodeId.identifierType === NodeIdType.STRING ? value : undefined;
  if (typeof text !== "string") return { name: String(nodeId), isForeign: true };
  if (nodeId.namespace === NAMESPACE.instances) return { name: text };
  return { name: `ns=${nodeId.namespace};s=${text}`, isForeign: true };
}

export function nodeIdOf({ name, isForeign }: AuditTarget): NodeId {
  if (isForeign !== true) return new NodeId(NodeIdType.STRING, name, NAMESPACE.instances);
  const [, namespace, text] = /^ns=(\d+);s=(.*)$/s.exec(name) ?? [];
  if (text !== undefined) return new NodeId(NodeIdType.STRING, text, Number(namespace));
  try {
    return coerceNodeId(name);
  } catch {
    // Such as an id whose bytes are null.
    return new NodeId();
  }
}

/** Stands for what a client sent to a method or a node that is not ours. It may be a password. */
export const NOT_RECORDED: TypedValue = { type: "String", value: "(not recorded)" };

export function typedValueOf(variant: Variant): TypedValue {
  const { dataType, arrayType, dimensions } = variant;
  const isArray = arrayType !== VariantArrayType.Scalar;
  const typed = { type: DataType[dataType], isArray, value: variant.value as unknown };
  // These are nearly all writes, and the log needs no help with them.
  if (dataType <= DataType.UInt32 && arrayType !== VariantArrayType.Matrix) return typed;
  const isMatrix = arrayType === VariantArrayType.Matrix;
  return { ...typed, text: valueText(variant), ...(isMatrix && { dimensions: dimensions ?? [] }) };
}

function isLarge(variant: Variant): boolean {
  const { dataType, arrayType } = variant;
  if (arrayType !== VariantArrayType.Scalar) {
    if (((variant.value as ArrayLike<unknown> | null)?.length ?? 0) > MAX_VALUE_BYTES) return true;
  } else if (dataType === DataType.LocalizedText) {
    const { text, locale } = variant.value as LocalizedText;
    return (text?.length ?? 0) > MAX_COMMENT_CHARACTERS || (locale?.length ?? 0) > MAX_TEXT;
  }
  return variant.binaryStoreSize() > MAX_VALUE_BYTES;
}

/** A copy that shares no memory with the client's message. It throws for a value that an event could not carry. */
function copyOf(variant: Variant): TypedValue {
  const stream = new BinaryStream(Buffer.alloc(variant.binaryStoreSize()));
  variant.encode(stream);
  stream.rewind();
  const typed = typedValueOf(decodeVariant(stream));
  new Variant(variantFor(typed)).binaryStoreSize();
  return typed;
}

/** A value of any type stays as it is. A large one becomes a few words about it. */
export function briefValue(variant: Variant): TypedValue {
  const { dataType, arrayType } = variant;
  if (dataType <= DataType.Double && arrayType === VariantArrayType.Scalar) return typedValueOf(variant);
  try {
    return isLarge(variant) ? { type: "String", value: `(a large ${DataType[dataType]})` } : copyOf(variant);
  } catch {
    return { type: "String", value: `(a damaged ${DataType[dataType]})` };
  }
}

export function variantFor({ type, isArray, dimensions, value }: TypedValue): VariantOptions {
  const dataType = DataType[type as keyof typeof DataType];
  if (dimensions !== undefined) return { dataType, arrayType: VariantArrayType.Matrix, dimensions, value };
  return { dataType, arrayType: isArray === true ? VariantArrayType.Array : VariantArrayType.Scalar, value };
}
