/** Which server a terminal command talks to, and as whom. */
import { readFileSync } from "node:fs";
import { Failure, Mistake } from "../common/failure.ts";
import { commandLine } from "../security/commandLine.ts";
import { hostInUrl, listensEverywhere } from "../security/hosts.ts";
import { ownPaths, parseCertificate, thumbprintOf } from "../security/trustFolders.ts";
import type { Target } from "./client/connection.ts";
import { askPassword } from "./password.ts";
import { serverAddressIn } from "./serverAddress.ts";
import { simulationOf, simulationUrl } from "./simulation.ts";

export const DEFAULT_URL = "opc.tcp://127.0.0.1:4840";

export interface TargetArguments {
  url: string | undefined;
  config: string | undefined;
  simulate: boolean | undefined;
  user: string | undefined;
  trust: string | undefined;
}

type Server = Pick<Target, "url" | "trusted" | "objection">;

/** Undefined if it is missing, or this user may not read it. */
function ownThumbprint(certsDir: string): string | undefined {
  try {
    const own = parseCertificate(readFileSync(ownPaths(certsDir).certificate));
    return own && thumbprintOf(own);
  } catch {
    return undefined;
  }
}

/**
 * The file's port may be another server's, after a slip or an edit that is not in force. Only the certificate tells.
 * Without one, the file gives only an address, as --url does: it may be a copy, or the user may not be the server's.
 */
function realServer(configPath: string, hasUrl: boolean): Server {
  const { certsDir, ...server } = serverAddressIn(configPath);
  const [own, simulated] = [certsDir, simulationOf(configPath).certsDir].map(ownThumbprint);
  const objection = (thumbprint: string | undefined): string | undefined => {
    if (simulated !== undefined && thumbprint === simulated)
      return `is the simulation of ${configPath}, not its real server; add --simulate`;
    if (hasUrl || own === undefined || thumbprint === own) return undefined;
    return (
      `is not the server of ${configPath}, so nothing was sent: its certificate is not ${ownPaths(certsDir).certificate}; ` +
      "check the file's host and port, or name the server with --url"
    );
  };
  return {
    url: `opc.tcp://${listensEverywhere(server) ? "127.0.0.1" : hostInUrl(server.host)}:${server.port}`,
    trusted: own === undefined ? [] : [own],
    objection,
  };
}

/** The real server may have the port by now, and a command that is meant for the simulation must never reach it. */
function simulation(configPath: string): Server {
  const [url, own] = [simulationUrl(configPath), ownThumbprint(simulationOf(configPath).certsDir)];
  const start = commandLine("serve --simulate", configPath);
  if (url === undefined || own === undefined)
    throw new Failure(`this user has not run a simulation of ${configPath}; start it with: ${start}`);
  return {
    url,
    trusted: [own],
    objection: (thumbprint) =>
      thumbprint === own
        ? undefined
        : `is not the simulation of ${configPath}, so nothing was sent; start it with: ${start}`,
  };
}

export function targetOf({ url, config, simulate, user, trust }: TargetArguments): Target {
  const trusted = trust === undefined ? [] : [trust.replaceAll(":", "").toLowerCase()];
  if (trusted.some((start) => !/^[0-9a-f]{16,40}$/.test(start)))
    throw new Mistake("--trust takes at least 16 digits of a thumbprint");
  const server =
    config === undefined ? undefined : simulate === true ? simulation(config) : realServer(config, url !== undefined);
  const whole = (url ?? server?.url ?? DEFAULT_URL)
    .replace(/^(?![\w.]+:\/\/)/, "opc.tcp://")
    .replace(/(?<=\/\/[^:/]+)$/, ":4840");
  if (!whole.startsWith("opc.tcp://") || !URL.canParse(whole))
    throw new Mistake(`--url takes an address such as ${DEFAULT_URL}, not ${JSON.stringify(url)}`);
  return {
    url: whole,
    user,
    password: async () => process.env.PCIDIO_PASSWORD ?? askPassword(user ?? ""),
    trusted: [...trusted, ...(server?.trusted ?? [])],
    objection: server?.objection,
    configPath: config,
  };
}
