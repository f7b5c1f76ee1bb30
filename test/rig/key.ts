import { generateKeyPairSync } from "node:crypto";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { ownPaths } from "../../src/security/trustFolders.ts";

let pem: string | Buffer | undefined;

/** Making a key is slow, so servers and clients whose keys are beside the point get the same one. */
export function lendKey(certsDir: string) {
  pem ??= generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey.export({ type: "pkcs8", format: "pem" });
  const { key } = ownPaths(certsDir);
  mkdirSync(dirname(key), { recursive: true, mode: 0o700 });
  writeFileSync(key, pem, { mode: 0o600 });
}
