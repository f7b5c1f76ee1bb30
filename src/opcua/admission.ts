/** Decides who may log in, and keeps open sessions in step with the user file and the certificates. */
import {
  AnonymousIdentityToken,
  MessageSecurityMode,
  StatusCodes,
  UserNameIdentityToken,
  X509IdentityToken,
  type StatusCode,
  type UserIdentityToken,
} from "node-opcua";
import { messageOf } from "../failure.ts";
import type { Log } from "../log.ts";
import type { Role } from "../roles.ts";
import { commandLine } from "../security/commandLine.ts";
import { stampOf } from "../security/files.ts";
import { PasswordGuard } from "../security/passwordGuard.ts";
import { parseCertificate } from "../security/trustFolders.ts";
import { ANONYMOUS, readUsers, sha256Of, usersPath, type User } from "../security/users.ts";
import { logins, type Login } from "./access.ts";
import type { Certificates } from "./certificates.ts";
import type { Channel } from "./stack/gatedServer.ts";

export interface AdmissionSettings {
  anonymous: Role | "none";
  dataDir: string;
  configPath?: string;
}

type Origin = Pick<Channel, "securityMode" | "clientCertificate" | "remoteAddress" | "aborted">;

/** What a login rests on. */
interface Grounds {
  credential?: string;
  clientCertificate?: Buffer;
  userCertificate?: Buffer;
}

function credentialOf(user: User | undefined): string | undefined {
  return user?.scrypt?.hash ?? user?.certificateSha256;
}

/** A user's certificate is known by its hash, so it needs no trust or issuer. It can still be denied or revoked. */
function barsUser(status: StatusCode): boolean {
  return status === StatusCodes.BadCertificateRevoked || status === StatusCodes.BadSecurityChecksFailed;
}

/** An open session outlasts its certificate's expiry, and the moment in which a revocation list is being replaced. */
function endsSession(status: StatusCode): boolean {
  return !status.isGood() && !/(TimeInvalid|RevocationUnknown)$/.test(status.name);
}

export class Admission {
  readonly #settings: AdmissionSettings;
  readonly #certificates: Certificates;
  readonly #log: Log;
  readonly #path: string;
  readonly #guard = new PasswordGuard();
  readonly #grounds = new WeakMap<Login, Grounds>();
  #users = new Map<string, User>();
  #stamp: string;
  #isFileSound = true;

  constructor(settings: AdmissionSettings, certificates: Certificates, log: Log) {
    this.#settings = settings;
    this.#certificates = certificates;
    this.#log = log;
    this.#path = usersPath(settings.dataDir);
    this.#stamp = stampOf([this.#path]);
    this.#take(readUsers(this.#path));
  }

  #take(users: User[]): void {
    this.#users = new Map(users.map((user) => [user.name, user]));
    if (users.length > 0 || this.#settings.anonymous !== "none") return;
    const add = commandLine("user add NAME --role operator", this.#settings.configPath);
    this.#log.warn(`no client can log in, since there are no users; add one: ${add}`);
  }

  /** A file that cannot be read lets nobody new in, and ends no session: that could stop a plant. */
  #refresh(): void {
    const stamp = stampOf([this.#path]);
    if (stamp === this.#stamp) return;
    this.#stamp = stamp;
    try {
      const before = this.#users;
      this.#take(readUsers(this.#path));
      this.#isFileSound = true;
      const changes = [...new Set([...before.keys(), ...this.#users.keys()])].flatMap((name) => {
        const [old, user] = [before.get(name), this.#users.get(name)];
        if (user === undefined) return [`${name} is removed`];
        const role = user.role === old?.role ? [] : [`${name} is an ${user.role}`];
        return old === undefined || credentialOf(old) === credentialOf(user)
          ? role
          : [...role, `${name} has a new login`];
      });
      this.#log.info(`the user file was read again: ${changes.join(", ") || "no change"}`);
    } catch (error) {
      this.#isFileSound = false;
      this.#log.error(`no user can log in: ${messageOf(error)}`);
    }
  }

  async #byPassword(channel: Origin, name: string, password: string): Promise<User | StatusCode> {
    const user = this.#users.get(name);
    const verdict = await this.#guard.check({
      address: channel.remoteAddress,
      name: name.slice(0, 100),
      password,
      stored: user?.scrypt,
      isAbandoned: () => channel.aborted,
    });
    if (verdict === "busy") return StatusCodes.BadServerTooBusy;
    return verdict === "right" && user !== undefined ? user : StatusCodes.BadUserAccessDenied;
  }

  async #byCertificate(bytes: Buffer): Promise<User | StatusCode> {
    const certificate = parseCertificate(bytes);
    if (certificate === undefined) return StatusCodes.BadIdentityTokenInvalid;
    const hash = sha256Of(certificate);
    const user = [...this.#users.values()].find((each) => each.certificateSha256 === hash);
    const isCurrent = certificate.validFromDate <= new Date() && new Date() < certificate.validToDate;
    if (user !== undefined && isCurrent && !barsUser(await this.#certificates.judge(bytes))) return user;
    return StatusCodes.BadIdentityTokenRejected;
  }

  #admit(token: UserIdentityToken, login: Login, grounds: Grounds): StatusCode {
    logins.set(token, login);
    this.#grounds.set(login, grounds);
    return StatusCodes.Good;
  }

  async logIn(channel: Origin, token: UserIdentityToken, password = ""): Promise<StatusCode> {
    // A channel may be older than the denial of its certificate.
    const isSigned = channel.securityMode !== MessageSecurityMode.None;
    const clientCertificate = isSigned ? (channel.clientCertificate ?? Buffer.alloc(0)) : undefined;
    if (clientCertificate !== undefined && !(await this.#certificates.judge(clientCertificate)).isGood())
      return StatusCodes.BadSecurityChecksFailed;

    const { anonymous } = this.#settings;
    if (token instanceof AnonymousIdentityToken && anonymous !== "none")
      return this.#admit(token, { user: ANONYMOUS, role: anonymous }, { clientCertificate });

    this.#refresh();
    if (!this.#isFileSound) return StatusCodes.BadUserAccessDenied;
    const userCertificate = token instanceof X509IdentityToken ? token.certificateData : undefined;
    let found: User | StatusCode = StatusCodes.BadIdentityTokenInvalid;
    if (userCertificate !== undefined) found = await this.#byCertificate(userCertificate);
    if (token instanceof UserNameIdentityToken) found = await this.#byPassword(channel, token.userName ?? "", password);
    if (!("role" in found)) return found;

    // The file may have changed during the wait.
    const user = this.#users.get(found.name);
    const credential = credentialOf(found);
    if (user === undefined || credentialOf(user) !== credential) return StatusCodes.BadUserAccessDenied;
    return this.#admit(token, { user: user.name, role: user.role }, { credential, clientCertificate, userCertificate });
  }

  /** Changes whenever a login may have lost its grounds. */
  stamp(): string {
    this.#refresh();
    return `${this.#stamp}\n${this.#certificates.trustStamp()}`;
  }

  /** Brings the login's role up to date, and gives the reason if it must end. */
  async review(login: Login): Promise<string | undefined> {
    const { credential, clientCertificate, userCertificate } = this.#grounds.get(login) ?? {};
    if (credential !== undefined) {
      const user = this.#users.get(login.user);
      if (user === undefined) return "the user was removed";
      if (credentialOf(user) !== credential) return "the user has a new password or certificate";
      login.role = user.role;
    }
    if (clientCertificate !== undefined && endsSession(await this.#certificates.judge(clientCertificate)))
      return "the client's certificate is no longer trusted";
    if (userCertificate !== undefined && barsUser(await this.#certificates.judge(userCertificate)))
      return "the user's certificate was denied or revoked";
    return undefined;
  }
}
