/** The connection that the terminal commands make: an ordinary OPC UA client, with no back door. */
import { existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import {
  MessageSecurityMode,
  OPCUACertificateManager,
  OPCUAClient,
  setErrorLogger,
  setWarningLogger,
  UserTokenType,
  type ClientSession,
  type EndpointDescription,
  type OPCUAClientOptions,
} from "node-opcua";
import { Failure, messageOf } from "../../common/failure.ts";
import { product } from "../../common/product.ts";
import { commandLine } from "../../security/commandLine.ts";
import { makeFolder, PUBLIC, replaceFile } from "../../security/files.ts";
import { applicationUriOf, findOwnCertificate, makeOwnCertificate } from "../../security/ownCertificate.ts";
import { ownPaths, parseCertificate, thumbprintOf } from "../../security/trustFolders.ts";

export interface Target {
  url: string;
  user: string | undefined;
  password(): Promise<string>;
  /** Thumbprints of the server, or their starts, that the user or the configuration vouches for. */
  trusted: string[];
  /** Says why the server with this certificate is not the one that is meant, if it is not. */
  objection: ((thumbprint: string | undefined) => string | undefined) | undefined;
  configPath: string | undefined;
}

export interface Connection {
  client: OPCUAClient;
  session: ClientSession;
}

const CONNECT_MS = 5000;

function ownFolder(): string {
  return join(process.env.XDG_CONFIG_HOME || join(homedir(), ".config"), product.name);
}

async function ownIdentity(): Promise<{ options: OPCUAClientOptions; thumbprint: string }> {
  const folder = ownFolder();
  try {
    makeFolder(folder, 0o700);
    const certificate =
      findOwnCertificate(folder) ??
      (await makeOwnCertificate(folder, { host: "localhost", advertise: [] }, { newKey: false, role: "client" }));
    const { certificate: certificateFile, key: privateKeyFile } = ownPaths(folder);
    // `checkServer` has judged the server before the stack sees it.
    const clientCertificateManager = new OPCUACertificateManager({
      rootFolder: folder,
      automaticallyAcceptUnknownCertificate: true,
      disableFileWatchers: true,
    });
    const applicationUri = applicationUriOf(certificate);
    return {
      options: { certificateFile, privateKeyFile, applicationUri, clientCertificateManager },
      thumbprint: thumbprintOf(certificate),
    };
  } catch (error) {
    throw new Failure(`cannot keep a certificate in ${folder} (${messageOf(error)}); set XDG_CONFIG_HOME`);
  }
}

function chooseEndpoint(endpoints: EndpointDescription[], { url, user }: Target): EndpointDescription {
  const type = user === undefined ? UserTokenType.Anonymous : UserTokenType.UserName;
  const open = endpoints.filter((each) => each.userIdentityTokens?.some(({ tokenType }) => tokenType === type));
  const withMode = (mode: MessageSecurityMode): EndpointDescription | undefined =>
    open.findLast(({ securityMode }) => securityMode === mode);
  const endpoint =
    (user === undefined ? withMode(MessageSecurityMode.None) : undefined) ??
    withMode(MessageSecurityMode.SignAndEncrypt);
  if (endpoint !== undefined) return endpoint;
  throw new Failure(user === undefined ? `${url} needs a login; add --user NAME` : `${url} takes no password`);
}

/** Also an endpoint with no security shows the server's certificate. */
function checkIdentity([endpoint]: EndpointDescription[], { url, objection }: Target): void {
  const certificate = endpoint && parseCertificate(endpoint.serverCertificate);
  const reason = objection?.(certificate && thumbprintOf(certificate));
  if (reason !== undefined) throw new Failure(`${url} ${reason}`);
}

/** No password goes to a server that nobody has vouched for. One that was vouched for once is remembered. */
function checkServer({ serverCertificate }: EndpointDescription, { url, trusted }: Target): void {
  const certificate = parseCertificate(serverCertificate);
  if (certificate === undefined) throw new Failure(`${url} shows no certificate`);
  const thumbprint = thumbprintOf(certificate);
  const path = join(ownFolder(), "servers", `${thumbprint}.pem`);
  if (existsSync(path) && readFileSync(path, "utf8") === certificate.toString()) return;
  if (!trusted.some((start) => thumbprint.startsWith(start))) {
    throw new Failure(
      `${url} has the certificate ${thumbprint}, which is not known here; ` +
        `if "certs list" on the server shows it as its own, add --trust ${thumbprint}`,
    );
  }
  replaceFile(path, PUBLIC, () => certificate.toString());
}

function explain(error: unknown, { url, user, configPath }: Target, thumbprint: string): Failure {
  if (error instanceof Failure) return error;
  const text = messageOf(error).replace(/\s+/g, " ");
  if (/BadUserAccessDenied|BadIdentityToken/.test(text))
    return new Failure(`${url} refused the login of ${user ?? "anonymous"}; check the name and the password`);
  if (/BadSecurityChecksFailed|BadCertificate/.test(text)) {
    const trust = commandLine(`certs trust ${thumbprint}`, configPath);
    return new Failure(`${url} does not trust this client yet; on the server, run: ${trust}`);
  }
  const cause = /\bE[A-Z_]{4,}\b|\bBad[A-Z]\w+/.exec(text)?.[0] ?? text.slice(0, 200);
  return new Failure(`cannot reach ${url} (${cause}); check that the server runs, or name it with --url or --config`);
}

/** A connection that breaks later is made again, for as long as it takes. */
export async function connect(target: Target): Promise<Connection> {
  for (const setLogger of [setWarningLogger, setErrorLogger]) setLogger(() => undefined);
  const { options, thumbprint } = await ownIdentity();
  const common = { ...options, applicationName: product.name, endpointMustExist: false, transportTimeout: CONNECT_MS };
  let client = OPCUAClient.create({ ...common, connectionStrategy: { maxRetry: 0 } });
  try {
    await client.connect(target.url);
    const endpoints = await client.getEndpoints();
    checkIdentity(endpoints, target);
    const endpoint = chooseEndpoint(endpoints, target);
    await client.disconnect();
    if (endpoint.securityMode !== MessageSecurityMode.None) checkServer(endpoint, target);
    const login =
      target.user === undefined
        ? undefined
        : ({ type: UserTokenType.UserName, userName: target.user, password: await target.password() } as const);
    client = OPCUAClient.create({
      ...common,
      securityMode: endpoint.securityMode,
      securityPolicy: endpoint.securityPolicyUri ?? undefined,
      serverCertificate: endpoint.serverCertificate,
      keepSessionAlive: true,
      connectionStrategy: { maxRetry: 1, initialDelay: 200, maxDelay: 2000 },
    });
    await client.connect(target.url);
    return { client, session: await client.createSession(login) };
  } catch (error) {
    await client.disconnect();
    throw explain(error, target, thumbprint);
  }
}
