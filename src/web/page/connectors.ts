/** Each connector as its 50-pin header. One Tab stop a connector, and the arrow keys move within it. */
import type { CardDescription, LineDescription, Snapshot } from "../protocol.ts";
import { byId, make, setText } from "./dom.ts";
import { levelWord } from "./words.ts";

interface LineRow {
  line: LineDescription;
  button: HTMLButtonElement;
  direction: HTMLElement;
  level: HTMLElement;
}

const STEPS: Partial<Record<string, number>> = {
  ArrowDown: 1,
  ArrowUp: -1,
  PageDown: 8,
  PageUp: -8,
  Home: -24,
  End: 24,
};

/** As the cable sees it: the odd pin, and the ground beside it. */
function pinsAt(pin: number): HTMLElement[] {
  return [make("span", { className: "pin" }, String(pin)), make("span", { className: "pin ground" }, String(pin + 1))];
}

function rowFor(line: LineDescription, open: (line: LineDescription) => void): LineRow {
  const [direction, level] = [make("span", { className: "direction" }), make("span", { className: "level" })];
  const button = make(
    "button",
    { className: "row", tabIndex: -1, title: line.description, onclick: () => open(line) },
    ...pinsAt(line.pin),
    make("span", { className: "name" }, line.name),
    direction,
    level,
    make("span", { className: "tag" }, line.tag),
  );
  return { line, button, direction, level };
}

function headerFor(name: string, rows: LineRow[]): HTMLElement {
  const buttons = rows.toSorted((a, b) => a.line.pin - b.line.pin).map(({ button }) => button);
  const supply = make(
    "div",
    { className: "row supply" },
    ...pinsAt(49),
    make("span", { className: "name" }, "+5 V; even pins are ground"),
  );
  const pins = make(
    "div",
    { className: "pins", role: "toolbar", ariaLabel: name, ariaOrientation: "vertical" },
    ...buttons,
    supply,
  );
  const enter = (chosen: EventTarget | null | undefined): void => {
    for (const button of buttons) button.tabIndex = button === chosen ? 0 : -1;
  };
  enter(buttons[0]);
  pins.addEventListener("focusin", ({ target }) => enter(target));
  pins.addEventListener("keydown", (event) => {
    const step = STEPS[event.key];
    if (step === undefined) return;
    event.preventDefault();
    const at = buttons.findIndex((button) => button === event.target) + step;
    buttons[Math.max(0, Math.min(buttons.length - 1, at))]?.focus();
  });
  return make("section", {}, make("h2", {}, name), pins);
}

/** Gives the function that shows a snapshot in them. */
export function drawConnectors(
  card: CardDescription,
  open: (line: LineDescription) => void,
): (snapshot: Snapshot) => void {
  const groups = card.connectors.map(({ name, lines }) => ({ name, rows: lines.map((line) => rowFor(line, open)) }));
  byId("connectors", "div").replaceChildren(...groups.map(({ name, rows }) => headerFor(name, rows)));
  const rows = groups.flatMap((group) => group.rows);
  return ({ levels, isOutput }) => {
    for (const [index, { line, button, direction, level }] of rows.entries()) {
      const [kind, word] = [isOutput[index] ? "output" : "input", levelWord(levels[index])];
      button.className = `row ${kind} ${word.toLowerCase()}`;
      button.ariaLabel = [line.name, line.tag, `pin ${line.pin}`, kind, word].filter(Boolean).join(", ");
      setText(direction, isOutput[index] ? "OUT" : "in");
      setText(level, word);
    }
  };
}
