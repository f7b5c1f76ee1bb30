import { resolve } from "node:path";
import { isLoopback } from "../security/hosts.ts";
import { ownPaths } from "../security/trustFolders.ts";
import type { WebSettings } from "../web/server.ts";
import type { Report } from "./report.ts";
import type { ConfigEntries } from "./schema.ts";

export function resolveWeb(
  { web, server, security }: ConfigEntries,
  folder: string,
  report: Report,
): WebSettings | undefined {
  if (web === undefined) return undefined;
  const { host, port, certificate, key } = web;
  if ((certificate === undefined) !== (key === undefined))
    report(["web"], "web.certificate and web.key go together; give both");
  const named =
    certificate === undefined || key === undefined
      ? undefined
      : { certificate: resolve(folder, certificate), key: resolve(folder, key) };
  if (named !== undefined && web.tls === false)
    report(["web", "tls"], "a certificate is named, so TLS is on; remove one");
  const tls = named ?? (web.tls === true ? ownPaths(resolve(folder, security.certsDir)) : undefined);
  if (tls === undefined && !isLoopback(host))
    report(["web", "host"], `beyond loopback the page needs TLS; add "tls: true", or listen on 127.0.0.1`);
  if (port !== 0 && port === server.port)
    report(["web", "port"], `port ${port} is the OPC UA server's; choose another`);
  return { host, port, tls, advertise: server.advertise, admitsStrangers: security.allowUnencrypted };
}
