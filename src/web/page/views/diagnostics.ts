/** The screen of the scan's timing, the clients, and a card's counter, timer and interrupts. */
import type { Diagnostics, Row } from "../../protocol.ts";
import { address, amend } from "../address.ts";
import { byId, make, setOptions, setText, watcher } from "../dom.ts";
import type { View } from "../model.ts";
import { ofCard, Poll } from "../poll.ts";
import { roundDuration } from "../words.ts";

const shown = new Map<HTMLElement, string>();

function fill<Data>(parent: HTMLElement, data: Data, build: (data: Data) => HTMLElement[]): void {
  const text = JSON.stringify(data);
  if (shown.get(parent) !== text) parent.replaceChildren(...build(data));
  shown.set(parent, text);
}

/** `rows` is null for a list that the user's role may not see. */
function list(rows: Row[] | null): HTMLElement[] {
  const note = rows === null ? "Log in as an engineer to see them." : "None";
  if (rows === null || rows.length === 0) return [make("tr", {}, make("td", { colSpan: 4 }, note))];
  return rows.map((cells) => make("tr", {}, ...cells.map((cell) => make("td", {}, cell))));
}

function pairs(rows: Row[]): HTMLElement[] {
  return rows.map(([label = "", value = ""]) =>
    make("tr", {}, make("th", { scope: "row" }, label), make("td", {}, value)),
  );
}

/** On a linear scale the few late scans, which are the ones that matter, would not show. */
function histogram(bands: Diagnostics["lateness"]): HTMLElement[] {
  const most = Math.max(1, ...bands.map(({ scans }) => scans));
  return bands.map(({ upToUs, scans }) => {
    const bar = make("div");
    bar.style.width = `${(100 * Math.log1p(scans)) / Math.log1p(most)}%`;
    const label = make("th", { scope: "row" }, upToUs === null ? "more" : `to ${roundDuration(upToUs)}`);
    return make("tr", {}, label, make("td", {}, scans.toLocaleString("en")), make("td", {}, bar));
  });
}

const choice = byId("diagnostics-card", "select");
const poll = new Poll<Diagnostics>();
const isNewChoice = watcher();
choice.onchange = () => amend({ card: choice.value });

export const diagnosticsView: View = {
  show(plant) {
    const card = plant.cards.find(({ name }) => name === address().card) ?? plant.cards[0];
    if (card === undefined) return;
    if (isNewChoice(plant, card)) {
      setOptions(
        choice,
        plant.cards.map(({ name }) => [name, name]),
        card.name,
      );
      setText(byId("version", "p"), `pcidio-opcua ${plant.version}`);
    }
    const found = poll.latest(ofCard("diagnostics", card.name));
    byId("diagnostics", "section").classList.toggle("stale", found === undefined);
    if (found === undefined) return;
    const watchdog = ["Watchdog", card.watchdogMs === 0 ? "none" : roundDuration(card.watchdogMs * 1000)];
    fill(byId("facts", "tbody"), [["Model", card.model], ["Device", card.device], watchdog, ...found.facts], pairs);
    fill(byId("scan", "tbody"), found.scan, pairs);
    fill(byId("clients", "tbody"), found.clients ?? null, list);
    fill(byId("lateness", "tbody"), found.lateness, histogram);
  },
};
