/** The loop check's report, for printing. It lists the cards whose check was started, and names the others. */
import { breakable, byId, make, setText, watcher } from "../dom.ts";
import { directionOf } from "../lineMarks.ts";
import { model, type Card, type Line, type Plant, type View } from "../model.ts";
import { dateTime, zoneAt } from "../words.ts";
import { linesToCheck, store, subjectOf, summaryOf, verdictOf } from "./store.ts";

const HEADINGS = ["Line", "Pin", "Tag", "Direction", "Result", "Time and user", "Note"];

function rowOf(line: Line): HTMLElement {
  const { result, note = "" } = store.record.of(subjectOf(line));
  const { className, text } = verdictOf(line);
  const below = (words: string): HTMLElement => make("span", { className: "about" }, words);
  const cells = [
    [line.name],
    [`CN${line.connector + 1}-${line.pin}`],
    [...breakable(line.tag), below(line.description)],
    [directionOf(line)],
    [make("span", { className }, text)],
    result === undefined ? [] : [dateTime(result.timeUs), below(result.user)],
    [note],
  ];
  return make("tr", {}, ...cells.map((content) => make("td", {}, ...content)));
}

function partOf(card: Card, startedUs: number): HTMLElement[] {
  const lines = linesToCheck(card);
  const head = make("thead", {}, make("tr", {}, ...HEADINGS.map((text) => make("th", {}, text))));
  return [
    make("h3", {}, `${card.name}: ${card.model}, ${card.device}`),
    make("p", {}, `${summaryOf(lines)}. Started ${dateTime(startedUs)}.`),
    make("table", {}, head, make("tbody", {}, ...lines.map(rowOf))),
  ];
}

function fill(plant: Plant): void {
  const { started } = store.record;
  const [nowUs = 0, others] = [model.nowUs, plant.cards.filter(({ name }) => !started.has(name))];
  const lines = plant.cards.filter(({ name }) => started.has(name)).flatMap(linesToCheck);
  const facts = {
    date: `${dateTime(nowUs)} (${zoneAt(nowUs)})`,
    server: `${location.host}, pcidio-opcua ${plant.version}`,
    user: plant.user,
    result: summaryOf(lines),
    others: others.map(({ name }) => name).join(", ") || "none",
  };
  for (const [name, text] of Object.entries(facts)) setText(byId(`report-${name}`, "dd"), text);
  byId("report-cards", "div").replaceChildren(
    ...plant.cards.flatMap((card) => {
      const startedUs = started.get(card.name);
      return startedUs === undefined ? [] : partOf(card, startedUs);
    }),
  );
}

const hasChanged = watcher();
byId("print", "button").onclick = () => print();
addEventListener("beforeprint", () => model.plant && fill(model.plant));

export const reportView: View = {
  show(plant) {
    if (hasChanged(plant, store.version)) fill(plant);
  },
  hide: () => void hasChanged(),
};
