/** The timing diagram's screen: its range, which the address holds, and its cursors. */
import { address, amend } from "../address.ts";
import { notify } from "../commands.ts";
import { byId, download, make, messageOf, setOptions, setText, watcher } from "../dom.ts";
import { findLine, model, type Plant, type View } from "../model.ts";
import { clockTime, dateTime, exactDuration, localTime, roundDuration } from "../words.ts";
import { csvOf, vcdOf } from "./exports.ts";
import { followGestures } from "./gestures.ts";
import { lanes } from "./lanes.ts";
import { plot } from "./plot.ts";
import type { Range } from "./trace.ts";

const SPANS_US = [0.002, 0.01, 0.05, 0.2, 1, 2, 10, 30, 120, 600, 3600, 21_600, 86_400].map((s) => s * 1e6);
const SPAN_US = { least: 2000, first: 10e6, most: 86_400e6 };
const SNAP_PIXELS = 14;
/** History is read once the diagram has been still for this long. */
const SETTLE_MS = 150;
const TOO_MANY = "There are too many changes to load them all; choose a smaller width.";

type Cursor = "A" | "B";

const canvas = byId("plot", "canvas");
const span = byId("span", "select");
const until = byId("until", "input");
const measured = byId("measured", "select");
const adding = byId("add-line", "input");

let cursors: Partial<Record<Cursor, number>> = {};
let nextCursor: Cursor = "A";
let historyProblem = "";
let settling: number | undefined;

const nowUs = (): number => model.nowUs ?? 0;
const limited = (us: number): number => Math.round(Math.min(Math.max(us, SPAN_US.least), SPAN_US.most));
const spanUs = (): number => limited(Number(address().span) || SPAN_US.first);
const isPaused = (): boolean => Number(address().end) > 0;
const laneHeight = (): number => byId("lanes", "ul").firstElementChild?.getBoundingClientRect().height ?? 0;

function range(): Range {
  const toUs = isPaused() ? Math.min(Math.round(Number(address().end)), nowUs()) : nowUs();
  return { fromUs: toUs - spanUs(), toUs };
}

/** An end in the future makes the diagram live. */
function moveTo(endUs: number, widthUs = spanUs()): void {
  const isLive = endUs > nowUs();
  if (isLive) cursors = {};
  amend({ span: String(widthUs), end: isLive ? undefined : String(Math.round(Math.max(endUs, widthUs))) });
}

function zoom(factor: number, aboutUs: number): void {
  const [{ toUs }, widthUs] = [range(), limited(spanUs() * factor)];
  moveTo(aboutUs + ((toUs - aboutUs) * widthUs) / spanUs(), widthUs);
}

/** For the buttons and the list. A live diagram stays live, and another keeps cursor A or else its middle. */
function zoomTo(widthUs: number): void {
  const { fromUs, toUs } = range();
  moveTo(isPaused() ? Math.min((cursors.A ?? (fromUs + toUs) / 2) + widthUs / 2, nowUs()) : Infinity, widthUs);
}

/** A cursor stops the diagram, and stays in view. */
function place(cursor: Cursor, timeUs: number): void {
  const { fromUs, toUs } = range();
  cursors[cursor] = timeUs;
  nextCursor = cursor === "A" ? "B" : "A";
  moveTo(timeUs >= fromUs && timeUs <= toUs ? toUs : Math.min(timeUs + spanUs() / 2, nowUs()));
}

function step(cursor: Cursor, direction: 1 | -1): void {
  const { fromUs, toUs } = range();
  const startUs = cursors[cursor] ?? cursors[cursor === "A" ? "B" : "A"] ?? (direction === 1 ? fromUs : toUs);
  const edgeUs = lanes.traces[measured.selectedIndex]?.edgeFrom(startUs, direction);
  if (edgeUs !== undefined) place(cursor, edgeUs);
}

const pixelUs = (): number => spanUs() / canvas.clientWidth;
const timeAt = (x: number): number => Math.round(range().fromUs + x * pixelUs());

function tap(x: number, y: number): void {
  const [timeUs, lane] = [timeAt(x), Math.floor(y / laneHeight())];
  if (lane < lanes.traces.length) measured.selectedIndex = lane;
  const [nearest] = ([1, -1] as const)
    .flatMap((direction) => lanes.traces[lane]?.edgeFrom(timeUs - direction, direction) ?? [])
    .filter((edgeUs) => Math.abs(edgeUs - timeUs) <= SNAP_PIXELS * pixelUs())
    .sort((a, b) => Math.abs(a - timeUs) - Math.abs(b - timeUs));
  place(nextCursor, nearest ?? timeUs);
}

function loadPast(): void {
  historyProblem = "";
  if (model.plant?.hasHistory !== true) return;
  Promise.all(lanes.traces.map((trace) => trace.loadPast(range()))).catch(
    (error: unknown) => (historyProblem = `History cannot be shown: ${messageOf(error)}`),
  );
}

/** A file has every change of its range, or is not written. */
async function save(type: "csv" | "vcd"): Promise<void> {
  const [shown, { plant }] = [range(), model];
  if (plant === undefined) return;
  const whole = lanes.traces.map(async (trace) => ({
    id: trace.id,
    tag: plant.lines.get(trace.id)?.tag ?? "",
    points: plant.hasHistory ? await trace.allPoints(shown) : trace.points,
  }));
  const capture = { ...shown, lanes: await Promise.all(whole) };
  const name = `timing-${dateTime(shown.fromUs).replaceAll(":", "").replace(" ", "-")}.${type}`;
  if (type === "csv") download(name, "text/csv", csvOf(capture));
  else download(name, "application/octet-stream", vcdOf(capture, plant.version));
}

function add(event: Event): void {
  event.preventDefault();
  const line = model.plant && findLine(model.plant, adding.value.trim());
  const unknown = `There is no tag or line "${adding.value}".`;
  const reason = line === undefined ? unknown : lanes.has(line.id) ? undefined : lanes.toggle(line.id);
  if (reason === undefined) adding.value = "";
  else notify(reason);
}

followGestures(canvas, {
  zoom: (factor, x) => zoom(factor, timeAt(x)),
  pan: (dx) => moveTo(range().toUs - dx * pixelUs()),
  tap,
});
span.onchange = () => zoomTo(Number(span.value));
until.onchange = () => until.value !== "" && moveTo(new Date(until.value).getTime() * 1000);
byId("add", "form").onsubmit = add;
const BUTTONS: Record<string, () => void> = {
  live: () => moveTo(isPaused() ? Infinity : nowUs()),
  earlier: () => moveTo(range().toUs - spanUs() / 2),
  later: () => moveTo(range().toUs + spanUs() / 2),
  "zoom-in": () => zoomTo(limited(spanUs() / 2)),
  "zoom-out": () => zoomTo(limited(spanUs() * 2)),
  "a-back": () => step("A", -1),
  "a-on": () => step("A", 1),
  "b-back": () => step("B", -1),
  "b-on": () => step("B", 1),
};
for (const [id, act] of Object.entries(BUTTONS)) byId(id, "button").onclick = act;
for (const type of ["csv", "vcd"] as const) {
  byId(type, "button").onclick = () =>
    save(type).catch((error: unknown) => notify(`Nothing was exported: ${messageOf(error)}`));
}

function showLanes(plant: Plant): void {
  const lines = lanes.ids.flatMap((id) => plant.lines.get(id) ?? []);
  const chosen = lanes.has(measured.value) ? measured.value : (lanes.ids[0] ?? "");
  setOptions(
    measured,
    lines.map(({ id, tag }) => [id, tag || id]),
    chosen,
  );
  byId("lanes", "ul").replaceChildren(
    ...lines.map(({ id, tag }) => {
      const remove = make("button", { ariaLabel: `Take ${tag || id} out`, onclick: () => lanes.toggle(id) }, "×");
      const place = make("span", { className: "about wide-only" }, tag && id);
      return make("li", {}, remove, make("span", { className: "name" }, tag || id), place);
    }),
  );
  for (const type of ["csv", "vcd"]) byId(type, "button").disabled = lines.length === 0;
}

function showRange(): void {
  const spans = [...new Set([...SPANS_US, spanUs()])].sort((a, b) => a - b);
  setOptions(
    span,
    spans.map((us) => [String(us), roundDuration(us)]),
    String(spanUs()),
  );
  byId("live", "button").ariaPressed = String(!isPaused());
  if (document.activeElement !== until) until.value = isPaused() ? localTime(range().toUs).slice(0, 19) : "";
}

function showReadings(): void {
  const { A, B } = cursors;
  const parts = [
    A !== undefined && `A ${clockTime(A, 6)}`,
    B !== undefined && `B ${clockTime(B, 6)}`,
    A !== undefined && B !== undefined && `A to B ${exactDuration(Math.abs(B - A))}`,
  ];
  const help = "Scroll or pinch to zoom, drag to move, and tap to set cursor A and then B.";
  setText(byId("measure", "output"), parts.filter(Boolean).join(" · ") || help);
  const isCut = lanes.traces.some((trace) => trace.isCut);
  const note = lanes.traces.length === 0 ? "Add a tag to see its timing." : isCut ? TOO_MANY : historyProblem;
  setText(byId("diagram-note", "p"), note);
}

const changes = { plant: watcher(), named: watcher(), lanes: watcher(), range: watcher() };

export const timingView: View = {
  show(plant) {
    const { lines: named, span: width, end } = address();
    // A new address decides the lanes. After that, the address follows them.
    if (changes.named(named) && named !== undefined) lanes.choose(plant, named.split(","));
    if (address().lines !== lanes.ids.join()) {
      amend({ lines: lanes.ids.join() });
      return;
    }
    if (changes.plant(plant))
      byId("all-tags", "datalist").replaceChildren(
        ...[...plant.lines.values()].map(({ id, tag }) => new Option(id, tag || id)),
      );
    if (changes.lanes(plant, lanes.traces)) showLanes(plant);
    if (changes.range(width, end, lanes.streams)) {
      showRange();
      clearTimeout(settling);
      settling = setTimeout(loadPast, SETTLE_MS);
    }
    const points = lanes.traces.map((trace) => trace.points);
    plot(canvas, { ...range(), knownToUs: nowUs(), lanes: points, laneHeight: laneHeight(), cursors });
    showReadings();
  },
  hide: () => void changes.named(undefined),
};
