/** The web server's certificate. A renewed one is served with no restart. */
import { readFileSync } from "node:fs";
import { createServer, type Server, type ServerOptions } from "node:https";
import { createSecureContext } from "node:tls";
import { Failure, messageOf } from "../failure.ts";
import type { Log } from "../log.ts";
import { stampOf } from "../security/files.ts";

const POLL_MS = 2000;

export interface TlsFiles {
  certificate: string;
  key: string;
}

function load({ certificate, key }: TlsFiles): ServerOptions {
  try {
    const options = { cert: readFileSync(certificate), key: readFileSync(key), minVersion: "TLSv1.2" } as const;
    createSecureContext(options);
    return options;
  } catch (error) {
    throw new Failure(`cannot use ${certificate} with ${key} (${messageOf(error)}); web.tls takes a pair in PEM`);
  }
}

export function createTlsServer(files: TlsFiles, options: ServerOptions, log: Log): Server {
  const stampNow = (): string => stampOf([files.certificate, files.key]);
  let stamp = stampNow();
  const server = createServer({ ...options, ...load(files), handshakeTimeout: options.requestTimeout });
  const timer = setInterval(() => {
    if (stamp === (stamp = stampNow())) return;
    try {
      server.setSecureContext(load(files));
    } catch (error) {
      log.error(`the page keeps its present certificate: ${messageOf(error)}`);
    }
  }, POLL_MS).unref();
  return server.once("close", () => clearInterval(timer));
}
