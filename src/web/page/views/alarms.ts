/** The screen of all alarms: those to attend to, and those that are set aside. */
import type { AlarmReport } from "../../protocol.ts";
import { confirm } from "../commands.ts";
import { byId, setText, watcher } from "../dom.ts";
import { model, type View } from "../model.ts";
import { isAnnounced, rankedAlarms } from "../trouble.ts";
import { counted, numeral } from "../words.ts";
import { acknowledge, AlarmTable } from "./alarmRows.ts";

/** As many as fit in the 4 kB of a request, with the longest names. */
const ALARMS_IN_A_REQUEST = 25;

const announced = new AlarmTable(byId("announced", "table"));
const aside = new AlarmTable(byId("aside", "table"));
const all = byId("acknowledge-all", "button");
const hasChanged = watcher();

/** An alarm that has come since the click has not been seen, and stays unacknowledged. */
async function acknowledgeAll(seen: AlarmReport[]): Promise<void> {
  const isAsSeen = ({ id, timeUs }: AlarmReport): boolean => {
    const now = model.alarms.get(id);
    return now?.isAcknowledged === false && now.timeUs === timeUs;
  };
  for (let at = 0; at < seen.length; at += ALARMS_IN_A_REQUEST) {
    const some = seen.slice(at, at + ALARMS_IN_A_REQUEST).filter(isAsSeen);
    if (some.length > 0 && !(await acknowledge("all alarms", some))) return;
  }
}

export const alarmsView: View = {
  show(plant) {
    if (!hasChanged(plant, model.alarms, model.role, model.isLive)) return;
    const alarms = rankedAlarms();
    const [shown, others] = [alarms.filter(isAnnounced), alarms.filter((alarm) => !isAnnounced(alarm))];
    announced.show(plant, shown);
    aside.show(plant, others);
    byId("aside-panel", "div").hidden = others.length === 0;

    const fresh = shown.filter(({ isAcknowledged }) => !isAcknowledged);
    // The banner counts trips and faults apart, so no total stands here that would differ from its count of alarms.
    const summary = fresh.length === 0 ? "All acknowledged" : `${numeral(fresh.length)} unacknowledged`;
    setText(byId("alarm-count", "p"), shown.length === 0 ? "No alarms" : summary);
    all.hidden = !model.may("operator");
    all.disabled = fresh.length === 0 || !model.isLive;
    all.onclick = () =>
      confirm(`Acknowledge ${counted(fresh.length, "alarm")}?`, [["Acknowledge", () => acknowledgeAll(fresh)]]);
  },
};
