/** Wires the page together, and shows the screen that the address names. */
import { address, followAddress } from "./address.ts";
import { showBanner } from "./banner.ts";
import { withdrawOldQuestion } from "./commands.ts";
import { byId, setText } from "./dom.ts";
import { Link } from "./link.ts";
import { Login } from "./login.ts";
import { reportView } from "./loopCheck/report.ts";
import { loopCheckView } from "./loopCheck/view.ts";
import { model, type View } from "./model.ts";
import { timingView } from "./timing/diagram.ts";
import { lanes } from "./timing/lanes.ts";
import { alarmsView } from "./views/alarms.ts";
import { diagnosticsView } from "./views/diagnostics.ts";
import { overview } from "./views/overview.ts";
import { tagsView } from "./views/tags.ts";

/** Each name is also the id of its section. */
const VIEWS = new Map<string, View>([
  ["overview", overview],
  ["alarms", alarmsView],
  ["tags", tagsView],
  ["timing", timingView],
  ["loop", loopCheckView],
  ["report", reportView],
  ["diagnostics", diagnosticsView],
]);

let shown: string | undefined;

function switchTo(name: string | undefined): void {
  if (shown !== undefined) VIEWS.get(shown)?.hide?.();
  shown = name;
  for (const each of VIEWS.keys()) byId(each, "section").hidden = each !== name;
  const tab = `#view=${name === "report" ? "loop" : String(name)}`;
  for (const anchor of document.querySelectorAll<HTMLAnchorElement>("nav a"))
    anchor.ariaCurrent = anchor.hash === tab ? "page" : null;
  scrollTo(0, 0);
}

function render(): void {
  const { plant, role } = model;
  const { view = "" } = address();
  showBanner();
  withdrawOldQuestion();
  setText(byId("user", "span"), plant && role ? `${plant.user}, ${role}` : "");
  login.show(plant);
  const name = plant === undefined || role === undefined ? undefined : VIEWS.has(view) ? view : "overview";
  if (name !== shown) switchTo(name);
  if (plant !== undefined && name !== undefined) VIEWS.get(name)?.show(plant);
}

const login = new Login(() => link.connect());
const link = new Link({
  lanesOf: (plant) => lanes.idsFor(plant, address().lines),
  onUpdate: (update, isFirst) => lanes.take(update, isFirst),
  onChange: render,
  onLoggedOut: () => login.ask(),
});
lanes.onChoice = () => {
  link.connect();
  queueMicrotask(render);
};
followAddress(render);
addEventListener("resize", render);
link.connect();
