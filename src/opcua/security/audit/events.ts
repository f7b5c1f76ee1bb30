/** An audit entry as the standard event of OPC 10000-5, on the Server object. */
import {
  AnonymousIdentityToken,
  AttributeIds,
  DataType,
  LocalizedText,
  MessageSecurityMode,
  NodeId,
  resolveNodeId,
  SecurityTokenRequestType,
  UserNameIdentityToken,
  Variant,
  VariantArrayType,
  X509IdentityToken,
  type AddressSpace,
  type RaiseEventData,
  type UserIdentityToken,
  type VariantOptions,
} from "node-opcua";
import { unraisedAudit } from "../../services/history/recording.ts";
import type { AuditedChannel, AuditEntry, AuditTrail } from "../../../control/auditTrail.ts";
import { describe } from "../../../control/auditLog.ts";
import type { Plant } from "../../../control/interface.ts";
import type { TypedValue } from "../../../control/outcomes.ts";
import { statusCodeOf } from "../../services/commands.ts";
import { conditionCallOf } from "./conditionCalls.ts";
import { nodeIdOf, variantFor } from "./excerpts.ts";

const SERVER = resolveNodeId("Server");
const SEVERITY = { done: 100, refused: 500 };

type Fields = Record<string, VariantOptions>;
type Particulars = [type: string, sourceName: string, fields: Fields];

const string = (value: string | undefined): VariantOptions => ({ dataType: DataType.String, value: value ?? null });
const nodeId = (value: NodeId | undefined): VariantOptions => ({
  dataType: DataType.NodeId,
  value: value ?? new NodeId(),
});
const bytes = (value: Buffer | undefined): VariantOptions => ({ dataType: DataType.ByteString, value: value ?? null });
const list = (dataType: DataType, value: Variant[]): VariantOptions => ({
  dataType,
  arrayType: VariantArrayType.Array,
  value,
});

const variants = (values: TypedValue[] = []): VariantOptions =>
  list(
    DataType.Variant,
    values.map((each) => new Variant(variantFor(each))),
  );

/** As the table of validation steps in OPC 10000-4, 6.1.3 pairs them. */
function certificateEventType(status: string): string {
  if (status.endsWith("TimeInvalid")) return "AuditCertificateExpiredEventType";
  if (/Revoked|Revocation/.test(status)) return "AuditCertificateRevokedEventType";
  if (status.endsWith("Untrusted")) return "AuditCertificateUntrustedEventType";
  if (status.endsWith("UriInvalid")) return "AuditCertificateDataMismatchEventType";
  return status.endsWith("UseNotAllowed") ? "AuditCertificateMismatchEventType" : "AuditCertificateInvalidEventType";
}

function channelFields(channel: Omit<AuditedChannel, "kind">): Fields {
  const requestType = channel.isRenewal ? SecurityTokenRequestType.Renew : SecurityTokenRequestType.Issue;
  return {
    clientUserId: string("System/OpenSecureChannel"),
    secureChannelId: string(channel.channelId),
    clientCertificate: bytes(channel.certificate),
    clientCertificateThumbprint: string(channel.thumbprint),
    requestType: { dataType: DataType.Int32, value: requestType },
    securityPolicyUri: string(channel.policyUri),
    securityMode: {
      dataType: DataType.Int32,
      value: MessageSecurityMode[channel.mode as keyof typeof MessageSecurityMode],
    },
    requestedLifetime: { dataType: DataType.Double, value: channel.lifetimeMs },
  };
}

/** It tells the kind of login, and holds no secret. */
function tokenFor(by: string, userName: string | undefined): UserIdentityToken {
  if (by === "password") return new UserNameIdentityToken({ userName });
  return by === "certificate" ? new X509IdentityToken() : new AnonymousIdentityToken();
}

function particularsOf(entry: AuditEntry, addressSpace: AddressSpace): Particulars {
  const statusCodeId = { dataType: DataType.StatusCode, value: statusCodeOf(entry.status) };
  const { sessionId } = entry.actor;
  const session = (): Fields => ({
    statusCodeId,
    sessionId: nodeId(sessionId === undefined ? undefined : nodeIdOf({ name: sessionId, isForeign: true })),
  });
  switch (entry.kind) {
    case "write":
      return [
        "AuditWriteUpdateEventType",
        "Attribute/Write",
        {
          attributeId: { dataType: DataType.UInt32, value: entry.attribute ?? AttributeIds.Value },
          indexRange: string(entry.indexRange),
          oldValue: entry.oldValue === undefined ? { dataType: DataType.Null } : variantFor(entry.oldValue),
          newValue: variantFor(entry.newValue),
        },
      ];
    case "call": {
      const fields = {
        statusCodeId,
        methodId: nodeId(nodeIdOf(entry.target)),
        inputArguments: variants(entry.inputs),
        outputArguments: variants(entry.outputs),
      };
      const call = conditionCallOf(addressSpace, entry);
      if (call === undefined) return ["AuditUpdateMethodEventType", "Attribute/Call", fields];
      const source = call.conditionId && { sourceNode: nodeId(call.conditionId) };
      return [call.type, call.sourceName, { ...fields, ...call.fields, ...source }];
    }
    case "certificate": {
      const type = certificateEventType(entry.status);
      const mismatch = type.includes("DataMismatch") && {
        invalidUri: string(entry.invalidUri),
        invalidHostname: string(undefined),
      };
      return [type, "Security/Certificate", { statusCodeId, certificate: bytes(entry.certificate), ...mismatch }];
    }
    case "channel":
      return [
        "AuditOpenSecureChannelEventType",
        "SecureChannel/OpenSecureChannel",
        { statusCodeId, ...channelFields(entry) },
      ];
    case "channelEnd":
      return [
        "AuditChannelEventType",
        "SecureChannel/CloseSecureChannel",
        { statusCodeId, clientUserId: string("System/CloseSecureChannel"), secureChannelId: string(entry.channelId) },
      ];
    case "session":
      return [
        "AuditCreateSessionEventType",
        "Session/CreateSession",
        {
          ...session(),
          clientUserId: string("System/CreateSession"),
          secureChannelId: string(entry.channelId),
          clientCertificate: bytes(entry.certificate),
          clientCertificateThumbprint: string(entry.thumbprint),
          revisedSessionTimeout: { dataType: DataType.Double, value: entry.timeoutMs ?? 0 },
        },
      ];
    case "login":
      return [
        "AuditActivateSessionEventType",
        "Session/ActivateSession",
        {
          ...session(),
          secureChannelId: string(entry.channelId),
          clientSoftwareCertificates: list(DataType.ExtensionObject, []),
          userIdentityToken: { dataType: DataType.ExtensionObject, value: tokenFor(entry.by, entry.actor.user) },
        },
      ];
    case "logout":
      return ["AuditSessionEventType", `Session/${entry.cause}`, session()];
    case "transfer": {
      // A session's diagnostics object has the session's own id.
      const fields = session();
      const source = sessionId !== undefined && fields.sessionId && { sourceNode: fields.sessionId };
      return ["AuditSessionEventType", "Session/TransferSubscriptions", { ...fields, ...source }];
    }
    case "cancel":
      return [
        "AuditCancelEventType",
        "Session/Cancel",
        { ...session(), requestHandle: { dataType: DataType.UInt32, value: entry.requestHandle } },
      ];
    case "request":
      return ["AuditSessionEventType", `Session/${entry.service}`, session()];
    case "reload":
      return ["AuditUpdateEventType", "Configuration/Reload", {}];
  }
}

function eventFor(
  entry: AuditEntry,
  addressSpace: AddressSpace,
  applicationUri: string,
): [type: string, fields: Fields] {
  const [type, sourceName, particulars] = particularsOf(entry, addressSpace);
  const target = entry.kind === "write" ? entry.target : entry.kind === "call" ? entry.object : undefined;
  const source = (target && addressSpace.findNode(nodeIdOf(target))?.nodeId) ?? SERVER;
  const time = { dataType: DataType.DateTime, value: entry.time };
  const fields: Fields = {
    time,
    actionTimeStamp: time,
    localTime: { dataType: DataType.Null },
    sourceNode: nodeId(source),
    sourceName: string(sourceName),
    severity: { dataType: DataType.UInt16, value: entry.status === "Good" ? SEVERITY.done : SEVERITY.refused },
    message: { dataType: DataType.LocalizedText, value: new LocalizedText({ text: describe(entry) }) },
    status: { dataType: DataType.Boolean, value: entry.status === "Good" },
    serverId: string(applicationUri),
    clientAuditEntryId: string(entry.actor.entryId),
    clientUserId: string(entry.actor.user),
    ...particulars,
  };
  return [type, fields];
}

/** Raising an event costs as much as serving a write, so with no subscriber it goes straight to the history. */
export function raiseAuditEvents(
  trail: AuditTrail,
  addressSpace: AddressSpace,
  applicationUri: string,
  plant: Pick<Plant, "history">,
): void {
  const { server } = addressSpace.rootFolder.objects;
  /** `make` is called once. Either way of raising adds the EventId to the fields that it gives. */
  const raise = (make: () => [type: string, fields: Fields]): void => {
    // A history that a reload has just started does not listen to the Server object yet.
    const history = plant.history?.hasRecorder === true ? plant.history : undefined;
    if (server.listenerCount("event") > Number(history !== undefined)) {
      const [type, fields] = make();
      server.raiseEvent(type, fields as RaiseEventData);
    } else history?.addEventSoon(() => unraisedAudit(addressSpace, ...make()));
  };
  trail.on("entry", (entry) => {
    if (server.isDisposed()) return;
    let first: Fields | undefined;
    raise(() => {
      const event = eventFor(entry, addressSpace, applicationUri);
      first = event[1];
      return event;
    });
    if (entry.kind !== "certificate" || entry.channel === undefined) return;
    // The refusal of the channel is an event of its own, which points to that of the certificate.
    const refusal = { ...entry, ...entry.channel, kind: "channel" as const, reason: entry.cure };
    raise(() => {
      const [type, fields] = eventFor(refusal, addressSpace, applicationUri);
      return [type, { ...fields, certificateErrorEventId: first?.eventId ?? bytes(undefined) }];
    });
  });
}
