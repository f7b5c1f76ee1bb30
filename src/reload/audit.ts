/** The audit entries of a reload. */
import { briefText, type AuditTrail } from "../control/auditTrail.ts";
import type { Answer, Request } from "./protocol.ts";

/** In characters. An entry is one line of the log and one event, so it stays small. */
const MAX_CHANGE = 600;
const MAX_ENTRY = 3000;
/** All of them fit the log's queue. Every line of twelve cards can get a tag and a description within this. */
const MAX_ENTRIES = 100;

const STATUSES = { applied: "Good", refused: "BadConfigurationError", failed: "BadInternalError" };

function cut(text: string, length: number): string {
  return text.length <= length ? text : `${text.slice(0, length).toWellFormed()}...`;
}

function partsOf(changes: string[], maxParts: number): string[][] {
  let part: string[] = [];
  const parts = [part];
  let room = MAX_ENTRY;
  for (const [index, whole] of changes.entries()) {
    const change = cut(whole, MAX_CHANGE);
    if (change.length > room) {
      if (parts.length === maxParts) {
        part.push(`and ${changes.length - index} more changes`);
        break;
      }
      parts.push((part = []));
      room = MAX_ENTRY;
    }
    part.push(change);
    room -= change.length;
  }
  return parts;
}

/** A refusal has one entry, since its changes were not made. */
export function auditReload(trail: AuditTrail, file: string, { user }: Request, answer: Answer): void {
  const { outcome, changes, needsRestart, errors } = answer;
  if (outcome === "acceptable" || outcome === "stopping") return;
  const restart = needsRestart.length > 0 ? [`a restart is needed: ${needsRestart.join("; ")}`] : [];
  const reason = outcome === "applied" ? undefined : cut([...errors, ...restart].join("; "), MAX_ENTRY);
  const parts = partsOf(changes, outcome === "refused" ? 1 : MAX_ENTRIES);
  for (const [index, some] of parts.entries()) {
    trail.record(
      { user: briefText(user), address: "localhost" },
      { kind: "reload", file, changes: some, part: index + 1, parts: parts.length, reason },
      STATUSES[outcome],
    );
  }
}
