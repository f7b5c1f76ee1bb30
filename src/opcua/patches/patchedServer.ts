/** node-opcua's server class with our overrides. Every login goes through our hooks, and no request can end the process. */
import {
  AnonymousIdentityToken,
  CreateMonitoredItemsResponse,
  MonitoredItemCreateResult,
  OPCUAServer,
  ServiceFault,
  SessionContext,
  StatusCodes,
  TimestampsToReturn,
  UserNameIdentityToken,
  X509IdentityToken,
  type ActivateSessionRequest,
  type CreateMonitoredItemsRequest,
  type CreateSessionRequest,
  type EndpointDescription,
  type ISessionContext,
  type Message,
  type NodeId,
  type OPCUAServerOptions,
  type ServerEngine,
  type ServerSession,
  type SignatureData,
  type StatusCode,
  type Subscription,
  type UserIdentityToken,
} from "node-opcua";
import { messageOf } from "../../common/failure.ts";
import { LIMITS } from "../limits.ts";
import { inSlices, nextSlice } from "../../common/scheduler.ts";
import { followPath } from "../services/browsePaths.ts";
import { applyPatch, overrides, replaces, uses } from "./apply.ts";
import { decodeWritesWithEntryId, withAuditEntryId } from "./auditEntryIds.ts";
import { serveReadsDirectly } from "./directReads.ts";
import { userCertificateStore } from "./certificateStores.ts";
import { checkChannels, patchChannel, type Channel, type ChannelHooks } from "./channels.ts";
import { itemReaderOf } from "./deferredItems.ts";
import { channelOf, queueOf } from "./flowControl.ts";
import { createItem } from "./itemCreation.ts";
import { checkVariables } from "./nodes.ts";
import { patchOpenings, watchOpenings, type OpeningHooks } from "./openings.ts";
import { holdNotifications } from "./queues.ts";
import { afterRecovery } from "./recovery.ts";
import { withDeadlineOf } from "./requestTimes.ts";
import { sampleSubscription } from "./samples.ts";
import { takeChannelCertificate } from "./sessionCertificate.ts";
import { patchEviction } from "./sessionEviction.ts";

/** Few, since one item can have a large filter, and one node thousands of references. */
const NODES_PER_SLICE = 4;

export type { Channel };

/** The functions that the server calls for logins, certificates, responses and failures. */
export interface ServerHooks extends ChannelHooks {
  openings: OpeningHooks;
  /** Called before node-opcua looks at the request. */
  activating(request: ActivateSessionRequest): void;
  /** node-opcua has checked a token's signature and decrypted its password. Nothing else about it is known yet. */
  logIn(channel: Channel, token: UserIdentityToken, password?: string): Promise<StatusCode>;
  /** A request, or one of its items, threw. Its client gets BadInternalError. */
  failed(channel: Channel, message: Message, problem: string): void;
}

type Done = (error: Error | null, statusCode?: StatusCode) => void;
type Authorized = (error: Error | null, isAuthorized?: boolean, statusCode?: StatusCode) => void;

/** Sets the functions that give a session's roles and its user name. */
export function answerForSessions(
  rolesOf: (context: ISessionContext) => NodeId[],
  nameOf: (context: ISessionContext) => string | undefined,
): void {
  applyPatch(
    "sessionIdentity",
    replaces(SessionContext.prototype, () => ({
      getCurrentUserRoles() {
        return this.session === undefined ? [] : rolesOf(this);
      },
      getUserName() {
        return nameOf(this) ?? "";
      },
    })),
  );
}

/** Makes Browse and TranslateBrowsePathsToNodeIds share the event loop with other work. */
export function sliceBrowsing(engine: ServerEngine): void {
  applyPatch(
    "slicedBrowsing",
    replaces(engine, ({ browseWithAutomaticExpansion: browse, translateBrowsePaths: translate }) => ({
      browseWithAutomaticExpansion: (nodes, context) =>
        inSlices(nodes, NODES_PER_SLICE, (slice) => browse.call(engine, slice, context)),
      translateBrowsePaths(paths, context) {
        const queue = queueOf(context && channelOf(context));
        const translateOne: Parameters<typeof followPath>[1] = async (path) =>
          (await translate.call(engine, [path], context))[0];
        return inSlices(
          paths,
          1,
          (slice) => Promise.all(slice.map((path) => followPath(path, translateOne, queue))),
          queue,
        );
      },
    })),
  );
}

/** Names the patch of each override below, and checks that node-opcua still has the method. */
function checkOverrides(): void {
  applyPatch("noBuiltInAudit", overrides(PatchedServer, "isAuditing"));
  applyPatch("requestErrors", overrides(PatchedServer, "_on_CreateSessionRequest", "_apply_on_SessionObject"));
  applyPatch("decodedRequestDeadlines", overrides(PatchedServer, "_on_WriteRequest", "_on_CallRequest"));
  applyPatch("writeAuditEntryId", uses(SessionContext.prototype, "withRequestHeader"));
  applyPatch("republishFirst", overrides(PatchedServer, "_on_PublishRequest"));
  applyPatch(
    "itemCreation",
    overrides(PatchedServer, "_on_CreateMonitoredItemsRequest"),
    uses(OPCUAServer.prototype, "_apply_on_Subscription"),
    uses(sampleSubscription(), "monitoredItems"),
  );
  applyPatch(
    "certificateUserReconnect",
    overrides(PatchedServer, "_on_ActivateSessionRequest", "verifyClientSignature"),
  );
  applyPatch("sessionCertificate", overrides(PatchedServer, "_on_CreateSessionRequest"));
  applyPatch("tokenSecurity", overrides(PatchedServer, "isValidUserIdentityToken"));
  applyPatch("loginHook", overrides(PatchedServer, "isUserAuthorized"));
}

export class PatchedServer extends OPCUAServer {
  readonly #hooks: ServerHooks;
  #restoreTokens: (() => void) | undefined;

  constructor(options: OPCUAServerOptions, hooks: ServerHooks) {
    checkOverrides();
    checkChannels();
    patchOpenings();
    super({ ...options, userCertificateManager: userCertificateStore(), isAuditing: true });
    this.#hooks = hooks;
    this.on("newChannel", (channel) => {
      watchOpenings(channel, hooks.openings);
      patchChannel(channel, hooks);
    });
  }

  /** Call this before `start`. It makes the engine, and patches it. */
  override async initialize(): Promise<void> {
    await super.initialize();
    const { engine } = this;
    if (engine.addressSpace === null) throw new Error("the server has no address space");
    applyPatch("loginHook", uses(this, "userManager"));
    checkVariables(engine.addressSpace);
    patchEviction(engine);
    sliceBrowsing(engine);
    this.endpoints.forEach(decodeWritesWithEntryId);
    serveReadsDirectly(this);
  }

  /** This stops node-opcua's own audit events. Clients still read Server.Auditing as true. */
  override get isAuditing(): boolean {
    return false;
  }

  /** The open sessions, oldest first. */
  get sessions(): ServerSession[] {
    return this.engine.getSessions();
  }

  /** Ends a session and its subscriptions. */
  endSession(session: ServerSession): Promise<void> {
    return this.engine.closeSession(session.authenticationToken, true, "Terminated");
  }

  /** Answers BadInternalError if `work` fails. */
  async #answerFailure(message: Message, channel: Channel, work: Promise<void>): Promise<void> {
    try {
      await work;
    } catch (error) {
      const fault = new ServiceFault({ responseHeader: { serviceResult: StatusCodes.BadInternalError } });
      channel.send_response("MSG", fault, message);
      this.#hooks.failed(channel, message, messageOf(error));
    }
  }

  protected override _on_CreateSessionRequest(message: Message, channel: Channel): Promise<void> {
    if (takeChannelCertificate(message.request as CreateSessionRequest, channel))
      return this.#answerFailure(message, channel, super._on_CreateSessionRequest(message, channel));
    const responseHeader = { serviceResult: StatusCodes.BadSecurityChecksFailed };
    channel.send_response("MSG", new ServiceFault({ responseHeader }), message);
    return Promise.resolve();
  }

  protected override _apply_on_SessionObject(
    ...args: Parameters<OPCUAServer["_apply_on_SessionObject"]>
  ): Promise<void> {
    return this.#answerFailure(args[1], args[2], super._apply_on_SessionObject(...args));
  }

  protected override _on_WriteRequest(message: Message, channel: Channel): void {
    withAuditEntryId(message, () => withDeadlineOf(message.request, () => super._on_WriteRequest(message, channel)));
  }

  protected override _on_CallRequest(message: Message, channel: Channel): void {
    withDeadlineOf(message.request, () => super._on_CallRequest(message, channel));
  }

  protected override _on_PublishRequest(message: Message, channel: Channel): void {
    afterRecovery(message.session as ServerSession | undefined, () => {
      if (!channel.aborted) super._on_PublishRequest(message, channel);
    });
  }

  protected override _on_CreateMonitoredItemsRequest(message: Message, channel: Channel): void {
    const { itemsToCreate: items, timestampsToReturn } = message.request as CreateMonitoredItemsRequest;
    const nextItem = itemReaderOf(message.request as CreateMonitoredItemsRequest);
    const createNext = (subscription: Subscription): MonitoredItemCreateResult => {
      const request = nextItem();
      if (request === undefined) return new MonitoredItemCreateResult({ statusCode: StatusCodes.BadDecodingError });
      try {
        return createItem(this.engine, subscription, timestampsToReturn, request);
      } catch (error) {
        this.#hooks.failed(channel, message, messageOf(error));
        return new MonitoredItemCreateResult({ statusCode: StatusCodes.BadInternalError });
      }
    };
    void this._apply_on_Subscription(
      CreateMonitoredItemsResponse,
      message,
      channel,
      async (_, subscription, answer, refuse) => {
        if (timestampsToReturn === TimestampsToReturn.Invalid) refuse(StatusCodes.BadTimestampsToReturnInvalid);
        else if (items === null || items.length === 0) refuse(StatusCodes.BadNothingToDo);
        else if (items.length > LIMITS.nodesPerRequest) refuse(StatusCodes.BadTooManyOperations);
        else {
          // A client drops a notification for an item whose creation it has not heard of yet.
          const release = holdNotifications(subscription);
          const making = inSlices(items, NODES_PER_SLICE, (slice) => Array.from(slice, () => createNext(subscription)));
          const results = await making.finally(() => setImmediate(release));
          // The constructor would copy each result.
          answer(Object.assign(new CreateMonitoredItemsResponse({}), { results }));
        }
      },
    );
  }

  /**
   * node-opcua throws when it compares two certificate tokens. So it gets an anonymous token to compare in their place.
   * Its next step is `verifyClientSignature`, which puts the real tokens back.
   */
  protected override _on_ActivateSessionRequest(message: Message, channel: Channel): void {
    const request = message.request as ActivateSessionRequest;
    this.#hooks.activating(request);
    const session = this.getSession(request.requestHeader.authenticationToken);
    const [held, given] = [session?.userIdentityToken, request.userIdentityToken];
    if (session !== null && held instanceof X509IdentityToken) {
      const isSame = given instanceof X509IdentityToken && held.certificateData.equals(given.certificateData);
      session.userIdentityToken = new AnonymousIdentityToken({ policyId: session.nodeId.toString() });
      if (isSame) request.userIdentityToken = session.userIdentityToken;
      this.#restoreTokens = () => ([session.userIdentityToken, request.userIdentityToken] = [held, given]);
    }
    try {
      super._on_ActivateSessionRequest(message, channel);
    } finally {
      this.#putTokensBack();
    }
  }

  #putTokensBack(): void {
    this.#restoreTokens?.();
    this.#restoreTokens = undefined;
  }

  protected override verifyClientSignature(
    session: ServerSession,
    channel: Channel,
    signature: SignatureData,
  ): boolean {
    this.#putTokensBack();
    return super.verifyClientSignature(session, channel, signature);
  }

  protected override isValidUserIdentityToken(
    channel: Channel,
    session: ServerSession,
    token: UserIdentityToken,
    signature: SignatureData,
    endpoint: EndpointDescription,
    done: Done,
  ): void {
    // node-opcua would let a session move to a channel with no security, and take a clear password there.
    if (channel.securityMode !== endpoint.securityMode || channel.securityPolicy !== endpoint.securityPolicyUri)
      done(null, StatusCodes.BadSecurityModeRejected);
    else if (token instanceof UserNameIdentityToken && (!token.encryptionAlgorithm || !token.userName))
      done(null, StatusCodes.BadIdentityTokenInvalid);
    else super.isValidUserIdentityToken(channel, session, token, signature, endpoint, done);
  }

  protected override isUserAuthorized(
    channel: Channel,
    session: ServerSession,
    token: UserIdentityToken,
    done: Authorized,
  ): void {
    const decide = (password?: string): void => {
      this.#hooks
        .logIn(channel, token, password)
        // A plant's clients all come at once, and the rest of an activation takes its time too.
        .then((status) => nextSlice().then(() => done(null, status.isGood(), status)))
        .catch((error: unknown) => done(new Error(messageOf(error))));
    };
    if (!(token instanceof UserNameIdentityToken)) {
      decide();
      return;
    }
    // node-opcua hands the password to `this.userManager` alone, and without the channel that it came by.
    const userManager = {
      isValidUser: (_session: unknown, _name: string, password: string) => new Promise(() => decide(password)),
    };
    const decrypting = Object.create(this, { userManager: { value: userManager } }) as this;
    super.isUserAuthorized.call(decrypting, channel, session, token, done);
  }
}
