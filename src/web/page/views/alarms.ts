/** The screen of all alarms: those to attend to, and those that are set aside. */
import { confirm } from "../commands.ts";
import { byId, setText, watcher } from "../dom.ts";
import { model, type View } from "../model.ts";
import { isAnnounced, rankedAlarms } from "../trouble.ts";
import { counted, numeral } from "../words.ts";
import { acknowledge, AlarmTable } from "./alarmRows.ts";

const announced = new AlarmTable(byId("announced", "table"));
const aside = new AlarmTable(byId("aside", "table"));
const all = byId("acknowledge-all", "button");
const hasChanged = watcher();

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
    // An alarm that comes after the click has not been seen, and stays unacknowledged.
    const acknowledgeEach = async (): Promise<void> => {
      for (const alarm of fresh) {
        const now = model.alarms.get(alarm.id);
        if (now?.isAcknowledged === false && now.timeUs === alarm.timeUs && !(await acknowledge(alarm))) return;
      }
    };
    all.onclick = () => confirm(`Acknowledge ${counted(fresh.length, "alarm")}?`, [["Acknowledge", acknowledgeEach]]);
  },
};
