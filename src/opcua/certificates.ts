/** The folders of certificates under certsDir. */
import { X509Certificate } from "node:crypto";
import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { OPCUACertificateManager, StatusCodes, type StatusCodeCallback } from "node-opcua";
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

/** With `trustEveryClient`, nothing is stored, so the trust ends with the run. */
export async function openStores(certsDir: string, trustEveryClient: boolean): Promise<Stores> {
  try {
    mkdirSync(join(certsDir, "own"), { recursive: true });
    mkdirSync(join(certsDir, "own/private"), { recursive: true, mode: 0o700 });
    const open = (rootFolder: string): OPCUACertificateManager =>
      new OPCUACertificateManager({ rootFolder, automaticallyAcceptUnknownCertificate: false });
    const stores = { applications: open(certsDir), users: open(join(certsDir, "users")) };
    await Promise.all([stores.applications.initialize(), stores.users.initialize()]);
    if (trustEveryClient) {
      stores.applications.checkCertificate = (_chain: unknown, callback?: StatusCodeCallback) => {
        callback?.(null, StatusCodes.Good);
        return Promise.resolve(StatusCodes.Good);
      };
    }
    return stores;
  } catch (error) {
    throw new Failure(
      `cannot use ${certsDir} (${messageOf(error)}); set security.certsDir to a folder that this user may write`,
    );
  }
}
