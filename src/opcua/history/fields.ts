/** An event's fields as they are stored: pairs of a String and a Variant, in the binary encoding of OPC 10000-6. */
import { BinaryStream, decodeString, decodeVariant, encodeString, type Variant } from "node-opcua";

/** By browse path, such as "ActiveState.Id". A field that is null is left out. */
export type Fields = Map<string, Variant>;

/** The NodeId of the condition that raised the event. It has no browse path. */
export const CONDITION_ID = "ConditionId";

const LENGTH_BYTES = 4;

export function encodeFields(fields: Fields): Uint8Array {
  let size = 0;
  for (const [path, value] of fields) size += LENGTH_BYTES + Buffer.byteLength(path) + value.binaryStoreSize();
  // Memory of its own: a piece of Node's pool would take the whole pool along to the writing thread.
  const bytes = Buffer.allocUnsafeSlow(size);
  const stream = new BinaryStream(bytes);
  for (const [path, value] of fields) {
    encodeString(path, stream);
    value.encode(stream);
  }
  return bytes;
}

export function decodeFields(bytes: Uint8Array): Fields {
  const stream = new BinaryStream(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
  const fields: Fields = new Map();
  while (stream.length < bytes.length) fields.set(decodeString(stream) ?? "", decodeVariant(stream));
  return fields;
}
