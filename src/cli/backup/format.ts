/** A backup is a .tar.gz. Its first member is a manifest, with the format's version and a checksum of each other one. */
import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { pipeline } from "node:stream";
import { constants, createGunzip, gunzipSync } from "node:zlib";
import { create, entries, WriteEntry } from "tar";
import { z } from "zod";
import { codeOf, Failure, messageOf } from "../../common/failure.ts";
import { product } from "../../common/product.ts";
import { PRIVATE } from "../../security/files.ts";
import type { OutputKind } from "../outputFile.ts";

const VERSION = 1;
const MANIFEST = "pcidio-backup.json";
const MAX_MANIFEST_BYTES = 16 * 2 ** 20;

/**
 * The folders of the archive. `config` has the configuration and the files that it names, as they lie in its folder.
 * `other` has those that lie elsewhere.
 */
const AREAS = ["config", "other", "data", "certs"];

/** A path that stays within its area. */
const memberPath = z.string().refine((path) => {
  const [area = "", ...rest] = path.split("/");
  return AREAS.includes(area) && rest.length > 0 && rest.every((part) => !/^\.{0,2}$|\0/.test(part));
});

const fileSchema = z.object({
  path: memberPath,
  size: z.int().min(0),
  sha256: z.hex().length(64),
  isSecret: z.boolean(),
  /** Of a file in `other`: where it was. */
  origin: z.string().optional(),
});

const manifestSchema = z.object({
  version: z.literal(VERSION),
  release: z.string(),
  time: z.iso.datetime(),
  host: z.string(),
  /** The member that is the configuration file. */
  config: memberPath,
  /** Those of certsDir. An empty one must come back, since a server takes a missing one for lost. */
  folders: z.array(memberPath),
  files: z.array(fileSchema),
});

export type Manifest = z.output<typeof manifestSchema>;
export type Member = z.output<typeof fileSchema>;
export type Body = Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

/** A file on its way into a backup. `read` is called twice, and must give the same bytes. */
export interface Source extends Pick<Member, "path" | "isSecret" | "origin"> {
  read(): Body;
}

export const BACKUP: OutputKind = {
  name: "backup",
  option: "--output",
  mode: PRIVATE,
  recognises(start) {
    try {
      return gunzipSync(start, { finishFlush: constants.Z_SYNC_FLUSH }).toString("latin1").startsWith(`${MANIFEST}\0`);
    } catch {
      return false;
    }
  },
};

/** Passes a body on, and gives its size and checksum once it has ended. */
function measured(body: Body): { body: AsyncGenerator<Uint8Array>; result(): Pick<Member, "size" | "sha256"> } {
  const hash = createHash("sha256");
  let size = 0;
  async function* pass(): AsyncGenerator<Uint8Array> {
    for await (const chunk of body) {
      hash.update(chunk);
      size += chunk.length;
      yield chunk;
    }
  }
  return { body: pass(), result: () => ({ size, sha256: hash.digest("hex") }) };
}

async function drain(body: AsyncIterator<unknown>): Promise<void> {
  while ((await body.next()).done !== true);
}

/** The bytes of a backup. */
export async function* packBackup(
  about: Pick<Manifest, "time" | "host" | "config" | "folders">,
  sources: readonly Source[],
): AsyncGenerator<Uint8Array> {
  const mtime = new Date(about.time);
  const files: Member[] = [];
  for (const source of sources) {
    const measure = measured(source.read());
    await drain(measure.body);
    files.push({ path: source.path, ...measure.result(), isSecret: source.isSecret, origin: source.origin });
  }
  const manifest = manifestSchema.parse({ version: VERSION, release: product.version, ...about, files });
  function* members(): Generator<WriteEntry> {
    yield new WriteEntry({ path: MANIFEST, mode: 0o644, mtime }, `${JSON.stringify(manifest, null, 2)}\n`);
    for (const [at, { path, size, isSecret }] of files.entries())
      yield new WriteEntry({ path, size, mode: isSecret ? PRIVATE : 0o644, mtime }, sources[at]?.read());
  }
  // The fastest level, since the server may need the processor.
  yield* create({ gzip: { level: 1 } }, [members()]);
}

function parseManifest(text: string, path: string): Manifest {
  const content = JSON.parse(text) as { version?: unknown } | null;
  if (typeof content?.version === "number" && content.version > VERSION)
    throw new Failure(`${path} has format ${content.version}, and this release reads up to ${VERSION}; upgrade`);
  const manifest = manifestSchema.safeParse(content).data;
  if (manifest?.files.some((file) => file.path === manifest.config) !== true)
    throw new Error("its list of files is not valid");
  return manifest;
}

/** Reads only the start of a backup. Undefined for a file that is none, or whose start is damaged. */
export async function manifestOf(path: string): Promise<Manifest | undefined> {
  const input = createReadStream(path);
  try {
    const chunks = pipeline(input, createGunzip(), () => undefined);
    for await (const entry of entries(chunks, { strict: true }))
      return entry.path === MANIFEST && entry.size <= MAX_MANIFEST_BYTES
        ? parseManifest(await entry.text(), path)
        : undefined;
    return undefined;
  } catch {
    return undefined;
  } finally {
    input.destroy();
  }
}

function explain(error: unknown, path: string, isBackup: boolean): unknown {
  const { syscall } = error as NodeJS.ErrnoException;
  if (error instanceof Failure) return error;
  if (syscall !== undefined)
    return new Failure(
      `cannot read ${path} (${codeOf(error) === "ENOENT" ? "there is no such file" : messageOf(error)})`,
    );
  if (codeOf(error) === "Z_BUF_ERROR") return new Failure(`${path} is cut short; copy it again, or use another backup`);
  const what = isBackup ? "is damaged" : `is damaged, or is no backup of ${product.name}`;
  return new Failure(`${path} ${what} (${messageOf(error)}); use another backup`);
}

/**
 * Reads a backup to its end, and fails unless it is whole. `take` may read the body of each file, which can be relied
 * on only once this has returned. It must throw nothing but a Failure.
 */
export async function readBackup(
  path: string,
  take: (member: Member, body: AsyncIterable<Uint8Array>) => Promise<void>,
): Promise<Manifest> {
  const input = pipeline(createReadStream(path), createGunzip({ chunkSize: 2 ** 20 }), () => undefined);
  const chunks = input[Symbol.asyncIterator]() as AsyncIterator<Uint8Array>;
  // With no `return`, the end of the tar does not close the stream, whose own checksum is still to come.
  const unclosed = { [Symbol.asyncIterator]: () => ({ next: () => chunks.next() }) };
  let manifest: Manifest | undefined;
  try {
    const missing = new Map<string, Member>();
    for await (const entry of entries(unclosed, { strict: true })) {
      if (manifest === undefined) {
        if (entry.path !== MANIFEST || entry.size > MAX_MANIFEST_BYTES) break;
        manifest = parseManifest(await entry.text(), path);
        for (const file of manifest.files) missing.set(file.path, file);
        continue;
      }
      const member = missing.get(entry.path);
      if (member === undefined || entry.type !== "File") throw new Error(`${entry.path} is not in its list of files`);
      missing.delete(entry.path);
      if (entry.size !== member.size) throw new Error(`${entry.path} has the wrong size`);
      const measure = measured(entry.body);
      await take(member, measure.body);
      await drain(measure.body);
      if (measure.result().sha256 !== member.sha256) throw new Error(`${entry.path} has the wrong checksum`);
    }
    if (manifest === undefined) throw new Error(`it does not start with ${MANIFEST}`);
    await drain(chunks);
    const [lost] = missing.keys();
    if (lost !== undefined) throw new Error(`${lost} is missing`);
    return manifest;
  } catch (error) {
    throw explain(error, path, manifest !== undefined);
  } finally {
    input.destroy();
  }
}
