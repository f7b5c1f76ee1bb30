/** A table of alarms, with what an operator can do about each. */
import type { AlarmReport } from "../../protocol.ts";
import { linkTo } from "../address.ts";
import { command, confirm } from "../commands.ts";
import { breakable, KeyedList, make } from "../dom.ts";
import { model, type Plant } from "../model.ts";
import { alarmLook, isShelved, kindOf, symbolOf, tagOfAlarm } from "../trouble.ts";
import { clockTime, dateTime } from "../words.ts";

interface Item {
  alarm: AlarmReport;
  tag: string;
  isLine: boolean;
  mayAct: boolean;
  isLive: boolean;
}

const HOUR_MS = 3_600_000;
const SHELF_TIMES: [text: string, ms: number | undefined][] = [
  ["15 min", HOUR_MS / 4],
  ["1 h", HOUR_MS],
  ["8 h", 8 * HOUR_MS],
  ["24 h", 24 * HOUR_MS],
  ["Until it clears", undefined],
];

/** `what` names the alarms. */
export function acknowledge(what: string, seen: AlarmReport[]): Promise<boolean> {
  const alarms = seen.map(({ id, eventId }) => ({ alarm: id, eventId }));
  return command(`The acknowledgement of ${what}`, "acknowledge", { alarms });
}

function shelve({ alarm, tag }: Item): void {
  confirm(
    `Shelve "${alarm.message}" of ${tag}? It will not be announced for this long:`,
    SHELF_TIMES.map(([text, ms]) => [text, () => command(`The shelving of ${tag}`, "shelve", { alarm: alarm.id, ms })]),
  );
}

function stateText(alarm: AlarmReport): string {
  if (!alarm.isEnabled) return "disabled";
  return [
    alarm.isActive ? "active" : "cleared",
    !alarm.isAcknowledged && "unacknowledged",
    !alarm.isInSight && "its line is Bad",
    alarm.shelvedUntilUs !== undefined && `shelved until ${dateTime(alarm.shelvedUntilUs).slice(0, -3)}`,
  ]
    .filter(Boolean)
    .join(", ");
}

function actionsOf(item: Item): HTMLElement[] {
  const { alarm, tag } = item;
  if (!item.mayAct || !alarm.isEnabled) return [];
  // After a first click another alarm may stand in this place, so a second click does nothing.
  const button = (text: string, act: () => unknown): HTMLElement =>
    make(
      "button",
      { ariaLabel: `${text} ${tag}`, disabled: !item.isLive, onclick: ({ detail }) => detail > 1 || void act() },
      text,
    );
  return [
    ...(alarm.isAcknowledged ? [] : [button("Acknowledge", () => acknowledge(tag, [alarm]))]),
    isShelved(alarm)
      ? button("Unshelve", () => command(`The unshelving of ${tag}`, "unshelve", { alarm: alarm.id }))
      : button("Shelve", () => shelve(item)),
  ];
}

function rowOf(item: Item): HTMLElement {
  const { alarm, tag, isLine } = item;
  const look = alarmLook(alarm);
  const name = isLine ? make("a", { href: linkTo("tags", { line: alarm.source }) }, ...breakable(tag)) : tag;
  const time = `${dateTime(alarm.timeUs).slice(0, 10)} ${clockTime(alarm.timeUs, 3)}`;
  return make(
    "tr",
    { className: look },
    make("td", { className: "sign", title: `Severity ${alarm.severity}` }, symbolOf(kindOf(alarm), look)),
    make("td", { className: "time" }, time),
    make("td", { className: "source" }, name),
    make("td", { className: "message" }, alarm.message, make("span", { className: "about" }, alarm.comment)),
    make("td", { className: "state value" }, stateText(alarm)),
    make("td", { className: "actions" }, ...actionsOf(item)),
  );
}

export class AlarmTable {
  readonly #table: HTMLTableElement;
  readonly #rows: KeyedList<Item>;

  constructor(table: HTMLTableElement) {
    const headings = ["Priority", "Time", "Tag", "Message", "State", "Actions"];
    const body = make("tbody");
    const cells = headings.map((text) => make("th", { className: text.toLowerCase() }, make("span", {}, text)));
    table.append(make("thead", {}, make("tr", {}, ...cells)), body);
    this.#table = table;
    this.#rows = new KeyedList(body, rowOf);
  }

  show(plant: Plant, alarms: AlarmReport[]): void {
    const [mayAct, { isLive }] = [model.may("operator"), model];
    this.#table.hidden = alarms.length === 0;
    this.#rows.show(
      alarms.map((alarm) => ({
        alarm,
        tag: tagOfAlarm(plant, alarm),
        isLine: plant.lines.has(alarm.source),
        mayAct,
        isLive,
      })),
    );
  }
}
