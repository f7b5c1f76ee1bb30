/** The button that switches an output for as long as it is held. If in doubt, it lets go. */
import { ask } from "../api.ts";
import { command } from "../commands.ts";
import { model, type Line } from "../model.ts";
import { lineName } from "../words.ts";

/** Each request holds the output for a second, and the scan ends that by itself. */
const RENEW_MS = 250;

interface Press {
  name: string;
  line: Line;
  value: boolean;
}

const isHoldKey = ({ key }: KeyboardEvent): boolean => key === " " || key === "Enter";

export class HoldButton {
  readonly #button: HTMLButtonElement;
  readonly #onSwitched: (line: Line) => void;
  #line: Line | undefined;
  #press: Press | undefined;

  constructor(button: HTMLButtonElement, onSwitched: (line: Line) => void) {
    this.#button = button;
    this.#onSwitched = onSwitched;
    const release = (): void => this.#release();
    button.onpointerdown = (event) => {
      if (event.button !== 0 || !event.isPrimary) return;
      // A finger is captured by default, and could then slide off the button unnoticed.
      if (button.hasPointerCapture(event.pointerId)) button.releasePointerCapture(event.pointerId);
      void this.#hold();
    };
    button.onkeydown = (event) => {
      if (!isHoldKey(event)) release();
      else if (!event.repeat) void this.#hold();
    };
    // A long touch would open a menu.
    button.oncontextmenu = (event) => event.preventDefault();
    for (const type of ["pointerleave", "blur"]) button.addEventListener(type, release);
    for (const type of ["pointerup", "pointercancel", "keyup", "blur", "pagehide"]) addEventListener(type, release);
    document.addEventListener("visibilitychange", release);
  }

  /** The value that a press gives the line, or is giving it. */
  valueFor(line: Line): boolean {
    return this.#press?.value ?? model.stateOf(line).level !== 1;
  }

  /** Undefined while no output may be switched. Any change ends a press. */
  offer(line: Line | undefined): void {
    if (line !== this.#line) this.#release();
    this.#line = line;
    this.#button.disabled = line === undefined;
  }

  async #hold(): Promise<void> {
    const line = this.#line;
    if (line === undefined || this.#press !== undefined) return;
    const name = crypto.getRandomValues(new Uint32Array(4)).join("-");
    const press = (this.#press = { name, line, value: this.valueFor(line) });
    const body = { press: name, line: line.id, value: press.value };
    const isHeld = (): boolean => this.#press === press;
    this.#button.ariaPressed = "true";
    while (isHeld()) {
      const pause = new Promise((resolve) => setTimeout(resolve, RENEW_MS));
      if (!(await command(`The test of ${lineName(line)}`, "hold", body, isHeld))) break;
      this.#onSwitched(line);
      await pause;
    }
    if (isHeld()) this.#release();
  }

  #release(): void {
    const press = this.#press;
    if (press === undefined) return;
    this.#press = undefined;
    this.#button.ariaPressed = "false";
    // It is sent with no live connection too. If it does not arrive, the pulse runs out.
    ask("api/release", { press: press.name, line: press.line.id }).catch(() => undefined);
  }
}
