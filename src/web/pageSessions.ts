/** Who a request acts for. A login gives a token that the page sends in a header, so no other site can ride on it. */
import { randomBytes } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { TLSSocket } from "node:tls";
import { briefText, type AuditActor } from "../control/auditTrail.ts";
import type { Actor, Control } from "../control/control.ts";
import type { Login } from "../control/logins.ts";
import { HttpError } from "./http.ts";

const MAX_LOGINS = 100;
/** An open page keeps its login in use. */
const IDLE_MS = 15 * 60_000;

interface Credentials {
  name: string;
  password: string;
}

interface PageSession {
  login: Login;
  address: string;
  usedMs: number;
}

/** A request that has no login, or one that has ended. It says what the audit can know of its sender. */
export class NoLoginError extends HttpError {
  readonly actor: Actor;
  readonly hasEnded: boolean;

  constructor(message: string, actor: AuditActor, hasEnded: boolean) {
    super(401, message);
    this.actor = { ...actor, role: undefined };
    this.hasEnded = hasEnded;
  }
}

const addressOf = ({ socket }: IncomingMessage): string => socket.remoteAddress ?? "";

function credentialOf({ headers }: IncomingMessage, scheme: string): string | undefined {
  const [given, credential] = headers.authorization?.split(" ") ?? [];
  return given?.toLowerCase() === scheme ? credential : undefined;
}

export class PageSessions {
  readonly #control: Control;
  readonly #admitsStrangers: () => boolean;
  /** The longest unused is first. */
  readonly #logins = new Map<string, PageSession>();
  /** The last logins that have ended, so that the audit can name whoever still uses one. */
  readonly #ended = new Map<string, { user: string; reason: string }>();

  /** Where OPC UA asks even an anonymous client for a trusted certificate, a browser, which has none, must log in. */
  constructor(control: Control, admitsStrangers: () => boolean) {
    this.#control = control;
    this.#admitsStrangers = admitsStrangers;
  }

  /** A success that is routine, as a scrape's is, is not audited. */
  async #check(request: IncomingMessage, credentials: Credentials, isRoutine: boolean): Promise<Login> {
    const { logins, audit } = this.#control;
    const { socket } = request;
    const address = addressOf(request);
    await logins.refresh();
    const login = await logins.byPassword({ ...credentials, address, isAbandoned: () => socket.destroyed });
    const security = socket instanceof TLSSocket ? "HTTPS" : "HTTP on loopback";
    const action = { kind: "login", channelId: "", by: "password", security } as const;
    const actor = { user: briefText(credentials.name), address };
    if (typeof login === "object") {
      if (!isRoutine) audit.record(actor, { ...action, role: login.role }, "Good");
      return login;
    }
    audit.record(actor, action, login === "busy" ? "BadServerTooBusy" : "BadUserAccessDenied");
    throw login === "busy"
      ? new HttpError(429, "too many logins are waiting; try again")
      : new HttpError(401, "wrong name or password");
  }

  async logIn(request: IncomingMessage, credentials: Credentials): Promise<string> {
    const login = await this.#check(request, credentials, false);
    const token = randomBytes(32).toString("base64url");
    this.#logins.set(token, { login, address: addressOf(request), usedMs: performance.now() });
    const [oldest = ""] = this.#logins.keys();
    if (this.#logins.size > MAX_LOGINS) this.#end(oldest, "its place was needed");
    return token;
  }

  logOut(request: IncomingMessage): void {
    this.#end(credentialOf(request, "bearer") ?? "", "the user logged out");
  }

  #end(token: string, reason: string): void {
    const session = this.#logins.get(token);
    if (session === undefined) return;
    const actor = { user: session.login.user, address: session.address };
    this.#control.audit.record(actor, { kind: "logout", cause: "Terminated", reason }, "Good");
    this.#logins.delete(token);
    this.#ended.set(token, { user: actor.user, reason });
    const [oldest = ""] = this.#ended.keys();
    if (this.#ended.size > MAX_LOGINS) this.#ended.delete(oldest);
  }

  #endedError(request: IncomingMessage, token: string): NoLoginError {
    const ended = this.#ended.get(token);
    const message = `the login has ended${ended === undefined ? "; log in again" : `, since ${ended.reason}`}`;
    return new NoLoginError(message, { user: ended?.user, address: addressOf(request) }, true);
  }

  /** Refuses a request with no login, or with one that has ended. */
  actorOf(request: IncomingMessage): Actor & Login {
    const token = credentialOf(request, "bearer");
    if (token === undefined) {
      const login = this.#admitsStrangers() ? this.#control.logins.anonymous() : undefined;
      if (login === undefined) throw new NoLoginError("log in first", { address: addressOf(request) }, false);
      return { ...login, address: addressOf(request) };
    }
    const session = this.#logins.get(token);
    if (session === undefined) throw this.#endedError(request, token);
    const isIdle = performance.now() - session.usedMs > IDLE_MS;
    const reason = isIdle ? "it was not used" : this.#control.logins.review(session.login);
    if (reason !== undefined) {
      this.#end(token, reason);
      throw this.#endedError(request, token);
    }
    this.#logins.delete(token);
    this.#logins.set(token, { ...session, usedMs: performance.now() });
    return { ...session.login, address: session.address };
  }

  /** Prometheus sends a name and a password with each scrape. */
  async admitScraper(request: IncomingMessage): Promise<void> {
    const basic = credentialOf(request, "basic");
    if (basic === undefined) {
      this.actorOf(request);
      return;
    }
    const [name = "", ...rest] = Buffer.from(basic, "base64").toString().split(":");
    await this.#check(request, { name, password: rest.join(":") }, true);
  }
}
