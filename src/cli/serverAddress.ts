/** Where a file's server listens. A mistake elsewhere in the file must not keep anyone from switching an output off. */
import { dirname, resolve } from "node:path";
import { parse } from "yaml";
import { Mistake } from "../common/failure.ts";
import { loadConfig, MAX_CONFIG_BYTES } from "../config/config.ts";
import { configSchema } from "../config/schema.ts";
import { readText } from "../config/text.ts";
import { isMapping } from "../config/values.ts";

export interface ServerAddress {
  host: string;
  port: number;
  certsDir: string;
}

/** A top-level key, with the indented lines, comments and blank lines below it. */
const SECTION = /^(server|security) *:.*(\n([\s#}].*)?$)*/gim;
/** The schema asks for a card. */
const ANY_CARDS = [{ model: "24H", device: "simulated" }];

/** Letter case is free in a key. What is no mapping stays, so that the schema refuses it. */
function withOnly(keys: string[], value: unknown): unknown {
  if (!isMapping(value)) return value;
  return Object.fromEntries(Object.entries(value).filter(([key]) => keys.includes(key.toLowerCase())));
}

function parsed(text: string): unknown {
  try {
    return parse(text, { merge: true, logLevel: "error" });
  } catch {
    return undefined;
  }
}

function addressDespiteMistakes(path: string): ServerAddress | undefined {
  const text = readText(path, MAX_CONFIG_BYTES);
  // Broken YAML in another section hides these from the parser.
  const document = parsed(text) ?? parsed(text.match(SECTION)?.join("\n") ?? "cards:");
  if (!isMapping(document) || !/\b(server|security|cards)\b/i.test(text)) return undefined;
  const sections = Object.entries(document)
    .filter(([key]) => /^(server|security)$/i.test(key))
    .map(([key, value]) => [key, withOnly(["host", "port", "certsdir"], value)] as const);
  const { data } = configSchema.safeParse({ ...Object.fromEntries(sections), cards: ANY_CARDS });
  return data && { ...data.server, certsDir: resolve(dirname(path), data.security.certsDir) };
}

export function serverAddressIn(path: string): ServerAddress {
  try {
    const { server, security } = loadConfig(path);
    return { ...server, certsDir: security.certsDir };
  } catch (error) {
    const address = error instanceof Mistake ? addressDespiteMistakes(path) : undefined;
    if (address === undefined) throw error;
    return address;
  }
}
