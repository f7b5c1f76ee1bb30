/** An audit entry as a line of the log. A client's own text is always quoted, so it cannot pass for the server's. */
import type { Log } from "../common/log.ts";
import type { AuditEntry, AuditTarget, AuditTrail } from "./auditTrail.ts";
import type { TypedValue } from "./outcomes.ts";

function nameOf({ name }: AuditTarget): string {
  return /^[\w.=;-]+$/.test(name) ? name : JSON.stringify(name);
}

function textOf(typed: TypedValue | undefined): string {
  if (typed?.text !== undefined) return typed.text;
  const value = typed?.value;
  if (value === undefined || value === null) return "nothing";
  if (typeof value === "number" || typeof value === "boolean") return String(value);
  return JSON.stringify(ArrayBuffer.isView(value) ? Array.from(value as Uint8Array) : value);
}

/** What was done or tried, and the same for programs. */
function detailsOf(entry: AuditEntry): [text: string, fields: object] {
  switch (entry.kind) {
    case "write": {
      const { target, indexRange = "" } = entry;
      const fields = { node: nameOf(target), oldValue: textOf(entry.oldValue), newValue: textOf(entry.newValue) };
      const attribute = entry.attribute === undefined ? "" : ` attribute ${entry.attribute}`;
      const range = indexRange === "" ? "" : `[${indexRange}]`;
      return [`write ${fields.node}${range}${attribute} from ${fields.oldValue} to ${fields.newValue}`, fields];
    }
    case "call": {
      const fields = {
        node: nameOf(entry.target),
        inputs: entry.inputs.map(textOf),
        outputs: (entry.outputs ?? []).map(textOf),
      };
      const outputs = fields.outputs.length > 0 ? ` giving ${fields.outputs.join(", ")}` : "";
      return [`call ${fields.node}(${fields.inputs.join(", ")})${outputs}`, fields];
    }
    case "certificate": {
      const { thumbprint, subject } = entry;
      return [
        thumbprint === "" ? "a certificate" : `certificate ${thumbprint} of ${JSON.stringify(subject)}`,
        { thumbprint, subject },
      ];
    }
    case "login": {
      const { by, role, security } = entry;
      const how = `${by === "anonymous" ? "" : ` by ${by}`}${role === undefined ? "" : ` as ${role}`}`;
      return [`login${how} over ${security}`, { by, role, security }];
    }
    case "logout":
      return [`logout, since ${entry.reason}`, { reason: entry.reason }];
    case "request":
      return [`${entry.service} request`, { service: entry.service }];
    case "transfer": {
      const { subscriptionIds, count } = entry;
      const more = count > subscriptionIds.length ? ` and ${count - subscriptionIds.length} more` : "";
      return [
        `transfer of subscription${count === 1 ? "" : "s"} ${subscriptionIds.join(", ") || "none"}${more}`,
        { subscriptionIds },
      ];
    }
    case "cancel":
      return [`cancel of request ${entry.requestHandle}`, { requestHandle: entry.requestHandle }];
    case "channel": {
      const { channelId, isRenewal, policyUri, mode, thumbprint } = entry;
      return [isRenewal ? "renewal of a channel" : "new channel", { channelId, policyUri, mode, thumbprint }];
    }
    case "channelEnd":
      return [`end of a channel, since ${entry.reason}`, { channelId: entry.channelId }];
    case "session":
      return ["new session", {}];
    case "reload": {
      const { file, changes, part, parts } = entry;
      const which = parts > 1 ? `, part ${part} of ${parts}` : "";
      const list = changes.length > 0 ? ` (${changes.join("; ")})` : entry.status === "Good" ? " (no changes)" : "";
      return [`reload of ${JSON.stringify(file)}${which}${list}`, { file, changes, part, parts }];
    }
  }
}

/** Why it was refused, and what to do. */
function remarkOf(entry: AuditEntry): string | undefined {
  if (entry.kind === "certificate") return entry.cure;
  return entry.status !== "Good" && "reason" in entry ? entry.reason : undefined;
}

/** The login and the logout say more than the steps around them. */
function levelOf({ kind, status, actor }: AuditEntry): string {
  if (status !== "Good") return "warn";
  const isStep = kind === "channel" || kind === "channelEnd" || kind === "session";
  return isStep || (kind === "logout" && actor.user === undefined) ? "debug" : "info";
}

function sentenceOf(entry: AuditEntry, what: string): string {
  const { actor, status, folded } = entry;
  const who = `${actor.user === undefined ? "a client" : JSON.stringify(actor.user)} at ${actor.address}`;
  const count = folded > 0 ? `the last of ${folded} more like it: ` : "";
  const remark = remarkOf(entry);
  return `${count}${who}: ${what}: ${status === "Good" ? status : `refused, ${status}`}${remark === undefined ? "" : `; ${remark}`}`;
}

export function describe(entry: AuditEntry): string {
  return sentenceOf(entry, detailsOf(entry)[0]);
}

export function logAudit(trail: AuditTrail, log: Log): void {
  trail.on("entry", (entry) => {
    const { kind, actor, status, folded } = entry;
    const [what, fields] = detailsOf(entry);
    const message = `audit: ${sentenceOf(entry, what)}`;
    log.log({
      level: levelOf(entry),
      message,
      audit: kind,
      user: actor.user,
      address: actor.address,
      entryId: actor.entryId === "" ? undefined : actor.entryId,
      status,
      folded,
      ...fields,
    });
  });
}
