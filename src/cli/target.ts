/** Which server a terminal command talks to, and as whom. */
import { existsSync, readFileSync } from "node:fs";
import { Failure, Mistake } from "../common/failure.ts";
import { loadConfig } from "../config/config.ts";
import { commandLine } from "../security/commandLine.ts";
import { hostInUrl, listensEverywhere } from "../security/hosts.ts";
import { ownPaths, parseCertificate, thumbprintOf } from "../security/trustFolders.ts";
import type { Target } from "./client/connection.ts";
import { askPassword } from "./password.ts";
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

function ownThumbprint(certsDir: string): string | undefined {
  const path = ownPaths(certsDir).certificate;
  const own = existsSync(path) ? parseCertificate(readFileSync(path)) : undefined;
  return own && thumbprintOf(own);
}

function realServer(configPath: string): Server {
  const { server, security } = loadConfig(configPath);
  const [own, simulated] = [security, simulationOf(configPath)].map(({ certsDir }) => ownThumbprint(certsDir));
  return {
    url: `opc.tcp://${listensEverywhere(server) ? "127.0.0.1" : hostInUrl(server.host)}:${server.port}`,
    trusted: own === undefined ? [] : [own],
    objection: (thumbprint) =>
      simulated !== undefined && thumbprint === simulated
        ? `is the simulation of ${configPath}, not its real server; add --simulate`
        : undefined,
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
  const server = config === undefined ? undefined : simulate === true ? simulation(config) : realServer(config);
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
