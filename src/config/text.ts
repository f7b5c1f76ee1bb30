import { closeSync, openSync, readSync } from "node:fs";
import { codeOf, messageOf, Mistake } from "../failure.ts";

const REASONS: Record<string, string> = {
  ENOENT: "there is no such file",
  EACCES: "this user may not read it",
  EISDIR: "this is a folder; name a file in it",
};

/** Stops just past the limit, so that a huge file or an endless device costs nothing. */
function readUpTo(path: string, limit: number): Buffer {
  const bytes = Buffer.allocUnsafe(limit + 1);
  const fd = openSync(path, "r");
  try {
    let size = 0;
    for (let got = 1; got > 0 && size <= limit; size += got) got = readSync(fd, bytes, size, bytes.length - size, null);
    return bytes.subarray(0, size);
  } finally {
    closeSync(fd);
  }
}

function decodeBytes(bytes: Buffer): string {
  // Without a mark, UTF-16 shows by the zero half of its first character.
  if (bytes[0] === 0xff || (bytes[0] !== 0 && bytes[1] === 0)) return new TextDecoder("utf-16le").decode(bytes);
  if (bytes[0] === 0xfe || bytes[0] === 0) return new TextDecoder("utf-16be").decode(bytes);
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

/** Reads text as people save it: UTF-8, UTF-16 or Windows-1252, with or without a mark, with any line ends. */
export function decodeText(bytes: Buffer): string {
  return decodeBytes(bytes).replace(/\r\n?/g, "\n");
}

export function readBytes(path: string, maxBytes: number): Buffer {
  let bytes: Buffer;
  try {
    bytes = readUpTo(path, maxBytes);
  } catch (error) {
    throw new Mistake(`${path}: ${REASONS[codeOf(error) ?? ""] ?? messageOf(error)}`);
  }
  if (bytes.length > maxBytes) throw new Mistake(`${path}: the file is over the limit of ${maxBytes / 2 ** 20} MB`);
  return bytes;
}

export function readText(path: string, maxBytes: number): string {
  return decodeText(readBytes(path, maxBytes));
}
