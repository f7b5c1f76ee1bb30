/** Judges clients' certificates by the folders under certsDir, and keeps the server's own in view. */
import type { X509Certificate } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { OPCUACertificateManager, StatusCodes, type StatusCode, type StatusCodeCallback } from "node-opcua";
import { Failure, messageOf } from "../failure.ts";
import type { Log } from "../log.ts";
import { commandLine } from "../security/commandLine.ts";
import { stampOf } from "../security/files.ts";
import type { Addresses } from "../security/hosts.ts";
import { applicationUriOf, faultsOf, makeOwnCertificate, readOwnCertificate } from "../security/ownCertificate.ts";
import {
  filesIn,
  FOLDERS,
  forgetSetAside,
  LIST_FOLDERS,
  listCertificates,
  makeTrustFolders,
  ownPaths,
  parseCertificate,
  setAside,
  thumbprintOf,
} from "../security/trustFolders.ts";

const MIN_KEY_BITS = 2048;
const REMINDER_MS = 86_400_000;

export interface CertificateSettings extends Addresses {
  certsDir: string;
  /** For the commands that messages name. */
  configPath?: string;
  /** For the demonstration on loopback. Nothing is stored, so the trust ends with the run. */
  trustEveryClient?: boolean;
}

/** The stack refuses whatever is in its rejected folder, and all that it issued. A stranger must not be able to fill that. */
class Store extends OPCUACertificateManager {
  override get rejectedFolder(): string {
    return join(this.rootDir, FOLDERS.denied);
  }
}

export class Certificates {
  /** For the stack, which asks it about each channel's certificate. */
  readonly store: OPCUACertificateManager;
  readonly applicationUri: string;
  readonly #settings: CertificateSettings;
  readonly #log: Log;
  #own: X509Certificate;
  #ownStamp: string;
  #remindedMs = -Infinity;
  #loadedStamp: string | undefined;
  #denied = new Set<string>();
  #previous: Promise<unknown> = Promise.resolve();

  private constructor(settings: CertificateSettings, log: Log) {
    this.#settings = settings;
    this.#log = log;
    this.#ownStamp = stampOf(Object.values(ownPaths(settings.certsDir)));
    this.#own = readOwnCertificate(settings.certsDir, this.renewCommand);
    this.applicationUri = applicationUriOf(this.#own);
    // The stack's file watchers lag, and miss a file that moves soon after it came.
    this.store = new Store({ rootFolder: settings.certsDir, disableFileWatchers: true });
    this.store.checkCertificate = (chain: Buffer | Buffer[], callback?: StatusCodeCallback) =>
      this.judge(Buffer.concat([chain].flat())).then((status) => (callback?.(null, status), status));
  }

  static async open(settings: CertificateSettings, log: Log): Promise<Certificates> {
    const { certsDir } = settings;
    try {
      makeTrustFolders(certsDir);
      if (!existsSync(ownPaths(certsDir).certificate)) await makeOwnCertificate(certsDir, settings, { newKey: false });
      const certificates = new Certificates(settings, log);
      await certificates.store.initialize();
      certificates.#remind();
      return certificates;
    } catch (error) {
      if (error instanceof Failure) throw error;
      throw new Failure(
        `cannot use ${certsDir} (${messageOf(error)}); set security.certsDir to a folder that this user may write`,
      );
    }
  }

  get own(): X509Certificate {
    return this.#own;
  }

  get renewCommand(): string {
    return this.#command("certs renew");
  }

  #command(words: string): string {
    return commandLine(words, this.#settings.configPath);
  }

  /** Changes with anything that a verdict depends on, but the time. */
  trustStamp(): string {
    const folders = [FOLDERS.trusted, FOLDERS.issuer, FOLDERS.denied, ...LIST_FOLDERS];
    return stampOf(filesIn(this.#settings.certsDir, folders));
  }

  /** It looks at the folders each time, and refuses where it cannot read them. */
  judge(chain: Buffer): Promise<StatusCode> {
    const verdict = this.#previous.then(() => this.#judge(chain)).catch(() => StatusCodes.BadSecurityChecksFailed);
    this.#previous = verdict;
    return verdict;
  }

  async #judge(chain: Buffer): Promise<StatusCode> {
    const certificate = parseCertificate(chain);
    if (certificate === undefined) return StatusCodes.BadCertificateInvalid;
    if (this.#settings.trustEveryClient === true) return StatusCodes.Good;
    const stamp = this.trustStamp();
    if (stamp !== this.#loadedStamp) {
      const denied = listCertificates(this.#settings.certsDir, ["denied"]);
      this.#denied = new Set(denied.map((each) => thumbprintOf(each.certificate)));
      await this.store.reloadCertificates();
      this.#loadedStamp = stamp;
    }
    // The stack lets a trusted issuer overrule a denial.
    if (this.#denied.has(thumbprintOf(certificate))) return StatusCodes.BadCertificateRevoked;
    if ((certificate.publicKey.asymmetricKeyDetails?.modulusLength ?? 0) < MIN_KEY_BITS)
      return StatusCodes.BadCertificatePolicyCheckFailed;
    return StatusCodes[await this.store.verifyCertificate(chain, { acceptCertificateWithValidIssuerChain: true })];
  }

  /** Keeps the folder of set-aside certificates in step with a verdict, and gives the cure for a refusal. */
  note(certificate: X509Certificate, status: StatusCode): string {
    const { certsDir } = this.#settings;
    const trust = this.#command(`certs trust ${thumbprintOf(certificate)}`);
    if (this.#denied.has(thumbprintOf(certificate))) return `it is denied; to undo that, run: ${trust}`;
    try {
      if (status.isGood()) forgetSetAside(certsDir, certificate);
      else setAside(certsDir, certificate);
    } catch (error) {
      return `it cannot be set aside (${messageOf(error)}); let the server's user write ${certsDir}`;
    }
    if (status === StatusCodes.BadCertificateUntrusted) return `to let it in, run: ${trust}`;
    if (status === StatusCodes.BadCertificateChainIncomplete)
      return `its issuer is unknown; to let in all that it issued, run: ${this.#command("certs trust ISSUER-FILE")}`;
    if (status.name.endsWith("RevocationUnknown"))
      return `its issuer has no revocation list here; run: ${this.#command("certs trust CRL-FILE")}`;
    if (status.name.endsWith("TimeInvalid")) return "it or its issuer is not valid now; check the clocks, or renew it";
    if (status === StatusCodes.BadCertificatePolicyCheckFailed) return `it needs an RSA key of ${MIN_KEY_BITS} bits`;
    if (status === StatusCodes.BadCertificateUseNotAllowed)
      return "its key usage must allow digitalSignature and dataEncipherment";
    return "it or its issuer is revoked, denied or damaged; the client needs a new one";
  }

  #remind(): void {
    this.#remindedMs = performance.now();
    for (const fault of faultsOf(this.#own, this.#settings)) {
      this.#log.warn(
        `the server's certificate ${fault}, which clients may refuse; ` +
          `run "${this.renewCommand}", and have each client trust the new one`,
      );
    }
  }

  /** True when a new certificate is in place and fit to serve. */
  pollOwn(): boolean {
    if (performance.now() - this.#remindedMs > REMINDER_MS) this.#remind();
    const stamp = stampOf(Object.values(ownPaths(this.#settings.certsDir)));
    if (stamp === this.#ownStamp) return false;
    this.#ownStamp = stamp;
    try {
      const found = readOwnCertificate(this.#settings.certsDir, this.renewCommand);
      if (found.raw.equals(this.#own.raw)) return false;
      if (applicationUriOf(found) !== this.applicationUri)
        throw new Error(`the new one names another URI than ${this.applicationUri}; restart the server to use it`);
      this.#own = found;
    } catch (error) {
      this.#log.error(`the server keeps its present certificate: ${messageOf(error)}`);
      return false;
    }
    this.#log.info(`the server's certificate is now ${thumbprintOf(this.#own)}`);
    this.#remind();
    return true;
  }
}
