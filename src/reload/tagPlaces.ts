/**
 * Keeps each tag of an output on its line for as long as the server runs. A connected PLC goes on writing to the tag's
 * NodeId, and would otherwise switch another load.
 */
import type { Card } from "../io/card.ts";
import { outputsUnder, type Line } from "../io/layout.ts";
import type { CardSettings } from "../io/settings.ts";

interface Place {
  card: string;
  line: Line;
}

const nameOf = ({ card, line }: Place): string => `${card}.${line.name}`;

export class TagPlaces {
  /** The last place of every tag since the start. A removed tag stays, so that two reloads cannot move it either. */
  readonly #places = new Map<string, Place>();
  /** By card and connector, the lines that have been outputs since the start. A client may turn them back and forth. */
  readonly #outputs = new Map<string, number[]>();

  /** Before the scan starts. */
  constructor(cards: readonly Card[]) {
    for (const card of cards) {
      const masks = card.layout.connectors.map(() => 0);
      const add = (connector: number, mask: number): void => void (masks[connector] = (masks[connector] ?? 0) | mask);
      for (const { connector, mask } of card.settings.outputs) add(connector, mask);
      this.#outputs.set(card.name, masks);
      this.#note(card.settings);
      card.on("settings", () => this.#note(card.settings));
      if (!card.settings.reconfigure) continue;
      let lastControl: Buffer | undefined;
      card.on("ports", ({ control, missing }) => {
        if (missing || lastControl?.equals(control) === true) return;
        lastControl = control;
        for (const connector of masks.keys()) add(connector, outputsUnder(control.readUInt8(connector)));
      });
    }
  }

  #note({ name, lines }: CardSettings): void {
    for (const { tag, line } of lines) if (tag !== undefined) this.#places.set(tag, { card: name, line });
  }

  #isOutput({ card, line }: Place): boolean {
    return ((this.#outputs.get(card)?.[line.connector] ?? 0) & line.mask) !== 0;
  }

  /** One clause for each tag that would leave an output, or come to an output from another line. */
  restartReasons(cards: readonly CardSettings[]): string[] {
    return cards.flatMap(({ name, lines }) =>
      lines.flatMap(({ tag, line }) => {
        const [from, to] = [tag === undefined ? undefined : this.#places.get(tag), { card: name, line }];
        if (from === undefined || (from.card === name && from.line.index === line.index)) return [];
        if (!this.#isOutput(from) && !this.#isOutput(to)) return [];
        const [old, next] = [from, to].map((place) => `${this.#isOutput(place) ? "the output " : ""}${nameOf(place)}`);
        return `the tag ${JSON.stringify(tag)} moves from ${String(old)} to ${String(next)}`;
      }),
    );
  }
}
