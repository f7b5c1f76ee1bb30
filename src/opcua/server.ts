import { isIPv6 } from "node:net";
import { hostname } from "node:os";
import {
  AnonymousIdentityToken,
  MessageSecurityMode,
  OPCUAServer,
  SecurityPolicy,
  type AddressSpace,
  type CallMethodResultOptions,
  type OPCUAServerOptions,
} from "node-opcua";
import type { Alarms } from "../alarms/alarms.ts";
import { codeOf, Failure, messageOf } from "../failure.ts";
import type { Io } from "../io/io.ts";
import type { Log } from "../log.ts";
import { product } from "../product.ts";
import type { Role } from "../roles.ts";
import { ROLE_IDS } from "./access.ts";
import { populate } from "./addressSpace.ts";
import { call } from "./calls.ts";
import { applicationUriFor, openStores } from "./certificates.ts";
import { Controls } from "./controls.ts";
import { LIMITS } from "./limits.ts";
import { NODESETS } from "./namespaces.ts";
import { adjustStack } from "./stack.ts";
import { write } from "./writes.ts";

export interface ServerSettings {
  host: string;
  port: number;
  advertise: string[];
  anonymous: Role | "none";
  allowUnencrypted: boolean;
  certsDir: string;
  alarms: Alarms;
  /** For the demonstration on loopback. */
  trustEveryClient?: boolean;
}

export interface Server {
  /** Gives the URL. */
  listen(): Promise<string>;
  close(): Promise<void>;
}

const POLICIES = [
  SecurityPolicy.Basic256Sha256,
  SecurityPolicy.Aes128_Sha256_RsaOaep,
  SecurityPolicy.Aes256_Sha256_RsaPss,
];
const MODES = [MessageSecurityMode.SignAndEncrypt, MessageSecurityMode.Sign];

function advertisedHosts({ host, advertise }: ServerSettings): string[] {
  const hosts = advertise.length > 0 ? advertise : [host === "0.0.0.0" || host === "::" ? hostname() : host];
  return hosts.map((name) => (isIPv6(name) ? `[${name}]` : name));
}

function optionsFor(settings: ServerSettings): OPCUAServerOptions {
  const [first, ...others] = advertisedHosts(settings);
  const productUri = `urn:${product.name}`;
  return {
    host: settings.host,
    port: settings.port,
    hostname: first,
    alternateHostname: others,
    nodesets: NODESETS,
    securityModes: settings.allowUnencrypted ? [...MODES, MessageSecurityMode.None] : MODES,
    securityPolicies: settings.allowUnencrypted ? [...POLICIES, SecurityPolicy.None] : POLICIES,
    allowAnonymous: settings.anonymous !== "none",
    userManager: { isValidUser: () => false },
    serverInfo: {
      applicationUri: applicationUriFor(settings.certsDir),
      productUri,
      applicationName: { text: product.name },
    },
    buildInfo: {
      productName: product.name,
      productUri,
      manufacturerName: product.name,
      softwareVersion: product.version,
    },
    maxConnectionsPerEndpoint: 2 * LIMITS.sessions,
    serverCapabilities: {
      // Anything more would merge edges, even for a client that asks for every one.
      minSupportedSampleRate: 0,
      maxSessions: LIMITS.sessions,
      maxSubscriptions: LIMITS.sessions * LIMITS.subscriptionsPerSession,
      maxSubscriptionsPerSession: LIMITS.subscriptionsPerSession,
      maxMonitoredItems: LIMITS.monitoredItems,
      maxMonitoredItemsQueueSize: LIMITS.queueSize,
      operationLimits: { maxNodesPerWrite: LIMITS.nodesPerWrite, maxNodesPerMethodCall: LIMITS.methodsPerCall },
    },
  };
}

/** Both of the stack's paths for a request end at its engine, so this is where ours take over. */
function takeOverServices({ engine }: OPCUAServer, addressSpace: AddressSpace, controls: Controls, io: Io): void {
  const services = { addressSpace, controls, io };
  const callStandard = engine.call.bind(engine);
  engine.write = (context, writes) => write(services, context, writes);
  engine.call = async (context, requests) => {
    const results: CallMethodResultOptions[] = [];
    for (const request of requests) {
      const ours = call(services, context, request);
      results.push(...(ours === undefined ? await callStandard(context, [request]) : [await ours]));
    }
    return results;
  };
}

function listenFailure({ host, port }: ServerSettings, error: unknown): Failure {
  const code = codeOf(error) ?? /\bE[A-Z_]{4,}\b/.exec(messageOf(error))?.[0];
  if (code === "EADDRINUSE")
    return new Failure(`port ${port} on ${host} is in use; stop what holds it, or choose another port`);
  if (code === "EACCES") return new Failure(`this user may not listen on port ${port}; choose one above 1023`);
  if (code === "EADDRNOTAVAIL" || code === "ENOTFOUND" || code === "EAI_AGAIN") {
    return new Failure(`${host} is not an address of this machine; correct server.host`);
  }
  return new Failure(`cannot listen on ${host} port ${port}: ${messageOf(error)}`);
}

/** Builds the address space on `io`, which need not have started. */
export async function createServer(settings: ServerSettings, io: Io, log: Log): Promise<Server> {
  adjustStack(log);
  const options = optionsFor(settings);
  const stores = await openStores(settings.certsDir, settings.trustEveryClient === true);
  const server = new OPCUAServer({
    ...options,
    serverCertificateManager: stores.applications,
    userCertificateManager: stores.users,
  });
  await server.initialize();
  const { addressSpace } = server.engine;
  if (addressSpace === null) throw new Error("the server has no address space");

  const { anonymous } = settings;
  server.roleResolvers.push({
    resolveRoles: (token) =>
      anonymous !== "none" && token instanceof AnonymousIdentityToken ? [ROLE_IDS[anonymous]] : [],
  });
  const controls = new Controls();
  populate(addressSpace, controls, io, settings.alarms);
  takeOverServices(server, addressSpace, controls, io);

  return {
    async listen() {
      await server.start().catch((error: unknown) => {
        throw listenFailure(settings, error);
      });
      return server.getEndpointUrl();
    },
    close: () => server.shutdown(0),
  };
}
