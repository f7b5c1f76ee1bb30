/** The web server's certificate. A renewed one is served with no restart. */
import { readFile } from "node:fs/promises";
import type { Server, ServerOptions } from "node:https";
import { createSecureContext } from "node:tls";
import { codeOf, Failure, messageOf } from "../common/failure.ts";
import type { Log } from "../common/log.ts";
import { watchFiles, type FileWatch } from "../security/fileWatcher.ts";
import { checkFile, readKeyPair, type KeyPairPaths } from "../security/keyPair.ts";
import type { Snapshot } from "../security/snapshot.ts";
import { thumbprintOf } from "../security/trustFolders.ts";

export type TlsFiles = KeyPairPaths;

function load(snapshot: Snapshot, files: TlsFiles): { context: ServerOptions; thumbprint: string } {
  try {
    const { chain, key } = readKeyPair(snapshot, files);
    const context = {
      cert: chain.map(String).join(""),
      key: key.export({ type: "pkcs8", format: "pem" }),
      minVersion: "TLSv1.2",
    } as const;
    checkFile(files.certificate, () => createSecureContext(context));
    return { context, thumbprint: thumbprintOf(chain[0]) };
  } catch (error) {
    throw new Failure(`${messageOf(error)}; the page needs a certificate and its unencrypted key, in PEM or DER`);
  }
}

export interface Certificate {
  context: ServerOptions;
  /** Gives the server this certificate, and each renewal of it. */
  serveOn(server: Server, log: Log): FileWatch;
}

/** It refuses files that cannot serve. A reload calls it, so it does not wait for the disk. */
export async function readCertificate(files: TlsFiles): Promise<Certificate> {
  const paths = { files: [files.certificate, files.key] };
  const first: Snapshot = new Map();
  for (const path of paths.files) {
    try {
      first.set(path, new Uint8Array(await readFile(path)));
    } catch (error) {
      const isMissing = codeOf(error) === "ENOENT";
      first.set(path, { isMissing, reason: isMissing ? "it is missing" : messageOf(error) });
    }
  }
  const { context } = load(first, files);
  const serveOn = (server: Server, log: Log): FileWatch => {
    server.setSecureContext(context);
    let trouble: string | undefined;
    return watchFiles(paths, first, log, (snapshot) => {
      try {
        const renewed = load(snapshot, files);
        server.setSecureContext(renewed.context);
        trouble = undefined;
        log.info(`the page's certificate is now ${renewed.thumbprint}`);
      } catch (error) {
        if (trouble !== (trouble = messageOf(error))) log.error(`the page keeps its present certificate: ${trouble}`);
      }
    });
  };
  return { context, serveOn };
}
