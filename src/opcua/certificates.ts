/** The folders of certificates under certsDir. */
import { X509Certificate } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { OPCUACertificateManager, StatusCodes, type StatusCode, type StatusCodeCallback } from "node-opcua";
import { Failure, messageOf } from "../failure.ts";
import { product } from "../product.ts";

export interface Stores {
  /** Our own certificate and key, and the clients' certificates. */
  applications: OPCUACertificateManager;
  users: OPCUACertificateManager;
}

/** A certificate binds the URI that it was made with, so a renamed host keeps the old one. */
export function applicationUriFor(certsDir: string): string {
  const path = join(certsDir, "own/certs/certificate.pem");
  try {
    const names = existsSync(path) ? new X509Certificate(readFileSync(path)).subjectAltName : undefined;
    return /URI:([^,]+)/.exec(names ?? "")?.[1] ?? `urn:${hostname()}:${product.name}`;
  } catch (error) {
    throw new Failure(`cannot read the certificate ${path} (${messageOf(error)}); remove it to get a new one`);
  }
}

/** Changes whenever a certificate or a revocation list comes, goes or is rewritten. */
function contentsOf(store: OPCUACertificateManager): string {
  const folders = [
    store.trustedFolder,
    store.rejectedFolder,
    store.issuersCertFolder,
    store.crlFolder,
    store.issuersCrlFolder,
  ];
  const paths = folders.flatMap((folder) =>
    existsSync(folder) ? readdirSync(folder).map((name) => join(folder, name)) : [],
  );
  return paths.map((path) => `${path} ${String(statSync(path, { throwIfNoEntry: false })?.ctimeMs)}`).join("\n");
}

type Chain = Parameters<OPCUACertificateManager["checkCertificate"]>[0];

function checkWith(store: OPCUACertificateManager, check: (chain: Chain) => Promise<StatusCode>): void {
  store.checkCertificate = (chain: Chain, callback?: StatusCodeCallback) => {
    const verdict = check(chain).catch(() => StatusCodes.BadSecurityChecksFailed);
    return verdict.then((status) => (callback?.(null, status), status));
  };
}

/** Looks at its folders at each check. The stack's file watchers lag, and miss a file that moves soon after it came. */
async function openStore(rootFolder: string): Promise<OPCUACertificateManager> {
  const store = new OPCUACertificateManager({
    rootFolder,
    automaticallyAcceptUnknownCertificate: false,
    disableFileWatchers: true,
  });
  await store.initialize();
  const check = store.checkCertificate.bind(store);
  let loaded: string | undefined;
  let previous: Promise<unknown> = Promise.resolve();
  checkWith(store, (chain) => {
    const verdict = previous.then(async () => {
      const contents = contentsOf(store);
      if (contents !== loaded) await store.reloadCertificates();
      const status = await check(chain);
      // A refusal sets the certificate aside, which the store notes by itself.
      loaded = status.isGood() ? contents : undefined;
      return status;
    });
    previous = verdict.catch(() => undefined);
    return verdict;
  });
  return store;
}

/** With `trustEveryClient`, nothing is stored, so the trust ends with the run. */
export async function openStores(certsDir: string, trustEveryClient: boolean): Promise<Stores> {
  try {
    mkdirSync(join(certsDir, "own"), { recursive: true });
    mkdirSync(join(certsDir, "own/private"), { recursive: true, mode: 0o700 });
    const [applications, users] = await Promise.all([openStore(certsDir), openStore(join(certsDir, "users"))]);
    if (trustEveryClient) checkWith(applications, () => Promise.resolve(StatusCodes.Good));
    return { applications, users };
  } catch (error) {
    throw new Failure(
      `cannot use ${certsDir} (${messageOf(error)}); set security.certsDir to a folder that this user may write`,
    );
  }
}
