/** The stored alarm or audit events as CSV, a piece at a time. */
import type { NodeId } from "node-opcua";
import { cell, nameCell } from "../../common/csv.ts";
import type { Archive, EventPosition } from "../../history/archive.ts";
import type { Column, Piece } from "../../history/export.ts";
import { LOSS_MARK, type StoredEvent, type Ticks } from "../../history/model.ts";
import { spanNamed, spanOf } from "../../history/names.ts";
import type { CardSettings } from "../../io/settings.ts";
import { NAMESPACE } from "../../opcua/namespaces.ts";
import { CONDITION_ID, plainFields } from "../../opcua/services/history/fields.ts";

const EVENTS_IN_MEMORY = 2000;
const STATES = ["ActiveState.Id", "AckedState.Id", "SuppressedOrShelved", "EnabledState.Id"];

export interface Range {
  from: Ticks | undefined;
  to: Ticks | undefined;
  formatTime: (time: Ticks) => string;
}

/** Gives the cells that follow the time, or undefined to leave the event out. */
type CellsOf = (event: StoredEvent, fields: Map<string, unknown>) => string[] | undefined;

/** A field that the event lacks gives an empty cell. */
function cellOf(value: unknown): string {
  return typeof value === "string" ? cell(value) : value === undefined || value === null ? "" : String(Number(value));
}

function nodeText(value: unknown): string | undefined {
  const id = value as NodeId | undefined;
  return id?.namespace === NAMESPACE.instances ? String(id.value) : id?.toString();
}

function* eventCsv(archive: Archive, kind: "alarm" | "audit", range: Range, cellsOf: CellsOf): Generator<Piece> {
  const { from, formatTime } = range;
  const end = (direction: 1 | -1): Ticks => archive.events([kind], undefined, { direction, limit: 1 })[0]?.time ?? 0n;
  // A running server adds events for as long as this reads.
  const [first, to] = [from ?? end(1), range.to ?? end(-1) + 1n];
  for (let after: EventPosition | undefined; ;) {
    const events = archive.events([kind], undefined, { direction: 1, from, to, after, limit: EVENTS_IN_MEMORY });
    after = events.at(-1);
    if (after === undefined) return;
    const rows = events.flatMap((event) => {
      const cells = cellsOf(event, plainFields(event.fields));
      return cells === undefined ? [] : `${formatTime(event.time)},${cells.join(",")}\r\n`;
    });
    yield { csv: rows.join(""), rows: rows.length, done: Number(after.time - first) / Number(to - first) };
  }
}

export function auditCsv(archive: Archive, range: Range): Generator<Piece> {
  return eventCsv(archive, "audit", range, ({ type, source, message }, fields) => {
    if (type === LOSS_MARK.type) return ["", "EventsLost", "", "", cell(message)];
    const node = fields.get("SourceNode") as NodeId | undefined;
    const target = fields.get("MethodId") ?? (node?.namespace === NAMESPACE.instances ? node : undefined);
    return [fields.get("ClientUserId"), source, nodeText(target), fields.get("Status"), message].map(cellOf);
  });
}

/** Gives the tags that a line had at a time. The one that it has now is first, if it is among them. */
function tagFinder(archive: Archive, cards: readonly CardSettings[]): (line: string, time: Ticks) => string[] {
  const cardNames = archive.cardNames();
  const present = new Map<string, string | undefined>(
    cards.flatMap(({ name, lines }) => lines.map(({ line, tag }) => [`${name}.${line.name}`, tag] as const)),
  );
  const stays = archive.tagNames().flatMap((tag) =>
    archive.passes({ tag }).map(({ track, lines, since }, at, all) => ({
      tag,
      line: `${String(cardNames.get(track.card))}.${String(spanOf(lines)?.name)}`,
      // Events can be older than the oldest change that is still stored, and a moment newer than the last.
      since: at === 0 ? undefined : since,
      until: all[at + 1]?.since,
      removed: at === all.length - 1 && ![...present.values()].includes(tag) ? all[at]?.until : undefined,
    })),
  );
  const byLine = Map.groupBy(stays, ({ line }) => line);
  return (line, time) =>
    (byLine.get(line) ?? [])
      .filter(({ since = time, until = time + 1n, removed = time }) => since <= time && time < until && time <= removed)
      .map(({ tag }) => tag)
      .sort((a, b) => Number(b === present.get(line)) - Number(a === present.get(line)));
}

function isWithin({ series }: Column, source: string, tags: string[]): boolean {
  if ("tag" in series) return tags.includes(series.tag);
  const [card, line = ""] = source.split(".");
  const span = spanNamed(line);
  const { connector, mask = 0 } = series.lines ?? {};
  return card === series.card && span !== undefined && span.connector === connector && (span.mask & mask) !== 0;
}

/** With `columns`, only the alarms of those lines. A mark of lost events is always kept. */
export function alarmCsv(
  archive: Archive,
  cards: readonly CardSettings[],
  columns: readonly Column[] | undefined,
  range: Range,
): Generator<Piece> {
  const tagsAt = archive.snapshot(() => tagFinder(archive, cards));
  return eventCsv(archive, "alarm", range, ({ time, type, source, severity, message }, fields) => {
    const tags = tagsAt(source, time);
    if (type !== LOSS_MARK.type && columns?.some((column) => isWithin(column, source, tags)) === false)
      return undefined;
    const alarm = nodeText(fields.get(CONDITION_ID)) ?? type.replace(/(Event)?Type$/, "");
    const states = STATES.map((path) => fields.get(path));
    const rest = [alarm, severity, ...states, message, fields.get("Comment"), fields.get("ClientUserId")];
    return [cell(source), nameCell(tags[0]), ...rest.map(cellOf)];
  });
}
