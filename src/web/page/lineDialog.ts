/** What can be done with one line. An output moves only after a question that names it and its new value. */
import type { CardDescription, LineDescription, Snapshot } from "../protocol.ts";
import { ask } from "./api.ts";
import { byId, messageOf, setText } from "./dom.ts";
import { levelWord, lineName } from "./words.ts";

export interface Tracing {
  has(line: LineDescription): boolean;
  /** Gives the reason if it cannot. */
  toggle(line: LineDescription): string | undefined;
}

const dialog = byId("line", "dialog");
const button = (name: string): HTMLButtonElement => byId(`line-${name}`, "button");
const say = (name: string, text: string): void => setText(byId(`line-${name}`, "p"), text);

function showQuestion(isShown: boolean): void {
  byId("line-choices", "div").hidden = isShown;
  byId("line-confirmation", "div").hidden = !isShown;
  // Neither a second click nor a held Enter key can answer yes.
  button(isShown ? "no" : "close").focus();
}

export class LineDialog {
  readonly #tracing: Tracing;
  #open: { card: CardDescription; line: LineDescription } | undefined;
  #snapshot: Snapshot | undefined;
  #isOutput = false;

  constructor(tracing: Tracing) {
    this.#tracing = tracing;
    button("close").onclick = () => dialog.close();
    button("no").onclick = () => showQuestion(false);
    button("on").onclick = () => this.#choose(true);
    button("off").onclick = () => this.#choose(false);
  }

  open(card: CardDescription, line: LineDescription): void {
    this.#open = { card, line };
    setText(byId("line-title", "h2"), lineName(line));
    say("about", line.description);
    say("result", "");
    setText(button("trace"), this.#tracing.has(line) ? "Take out of the diagram" : "Add to the diagram");
    button("trace").onclick = () => {
      const reason = this.#tracing.toggle(line);
      if (reason === undefined) dialog.close();
      else say("result", reason);
    };
    this.show(this.#snapshot);
    dialog.showModal();
    showQuestion(false);
  }

  close(): void {
    dialog.close();
    this.#open = undefined;
  }

  /** With no snapshot the values are stale, and nothing can be switched. */
  show(snapshot: Snapshot | undefined): void {
    this.#snapshot = snapshot;
    for (const name of ["on", "off", "yes"]) button(name).disabled = snapshot === undefined;
    if (this.#open === undefined) return;
    const { card, line } = this.#open;
    if (snapshot === undefined) {
      say("state", "Its value is not known, since there is no connection.");
      return;
    }
    const index = card.connectors.flatMap(({ lines }) => lines).findIndex(({ id }) => id === line.id);
    this.#isOutput = snapshot.isOutput[index] === true;
    say("state", `${this.#isOutput ? "Output" : "Input"} on pin ${line.pin}, now ${levelWord(snapshot.levels[index])}`);
    const isOffered = this.#isOutput ? snapshot.role !== "observer" : card.isSimulated && snapshot.role === "engineer";
    for (const name of ["on", "off"]) {
      button(name).hidden = !isOffered;
      setText(button(name), `${this.#isOutput ? "Switch" : "Drive"} ${name}`);
    }
  }

  #choose(value: boolean): void {
    if (this.#open === undefined) return;
    const { line } = this.#open;
    say("result", "");
    const send = (path: string): void => {
      ask(path, { line: line.id, value }).catch((error: unknown) => {
        if (this.#open?.line === line && dialog.open) say("result", `Not confirmed: ${messageOf(error)}`);
        else alert(`${lineName(line)} was not confirmed: ${messageOf(error)}`);
      });
    };
    if (!this.#isOutput) {
      send("api/input");
      return;
    }
    const word = value ? "ON" : "off";
    say("question", `Switch ${lineName(line)} ${word}? This may move machinery.`);
    setText(button("yes"), `Yes, switch it ${word}`);
    button("yes").onclick = ({ detail: clicks }) => {
      if (clicks > 1) return;
      showQuestion(false);
      send("api/output");
    };
    showQuestion(true);
  }
}
