/** What `--lines` names. Tags and cards that have left the configuration are still found in the file. */
import { Mistake } from "../../common/failure.ts";
import { inWords } from "../../config/values.ts";
import type { Archive } from "../../history/archive.ts";
import type { Column } from "../../history/export.ts";
import { seriesOf, spanNamed } from "../../history/names.ts";
import { layoutOf, type Span } from "../../io/layout.ts";
import type { CardSettings } from "../../io/settings.ts";
import { folded } from "../../io/tagNames.ts";
import { didYouMean, quoted } from "../spelling.ts";

const MAX_SERIES = 2000;
const MAX_TAG = 128 + "Tags.".length;

function columnOf(cards: readonly CardSettings[], card: string, span: Span): Column {
  const settings = cards.find(({ name }) => name === card)?.lines.find(({ line }) => line.name === span.name);
  return { series: seriesOf(card, span), tag: settings?.tag, description: settings?.description };
}

/** Commas, semicolons and spaces stand between the names, and a tag may hold them too. The longest tag counts. */
export function namesIn(list: string, isTag: (text: string) => boolean): string[] {
  const ends = [...list.matchAll(/[\s,;]|$/g)].map(({ index }) => index);
  const names: string[] = [];
  for (let start = 0; start < list.length;) {
    const later = ends.filter((end) => end >= start);
    const end = later.findLast((at) => at - start <= MAX_TAG && isTag(list.slice(start, at))) ?? later[0] ?? start;
    if (end > start) names.push(list.slice(start, end));
    start = end + 1;
  }
  return names;
}

class Columns {
  readonly #cards: readonly CardSettings[];
  readonly #cardNames: string[];
  readonly #tags: Map<string, string[]>;

  constructor(cards: readonly CardSettings[], archive: Archive) {
    const configured = cards.flatMap(({ lines }) => lines.flatMap(({ tag }) => tag ?? []));
    this.#cards = cards;
    this.#cardNames = [...new Set([...cards.map(({ name }) => name), ...archive.cardNames().values()])];
    this.#tags = Map.groupBy(new Set([...configured, ...archive.tagNames()]), folded);
  }

  /** A tag as typed comes before one in another letter case. */
  tagsNamed(name: string): string[] {
    for (const text of [name, name.replace(/^Tags\./i, "")]) {
      const alike = this.#tags.get(folded(text));
      if (alike !== undefined) return alike.includes(text) ? [text] : alike;
    }
    return [];
  }

  named(name: string, list: string): Column {
    const cards = this.#cards;
    const [tag, ...others] = this.tagsNamed(name);
    if (tag !== undefined) {
      if (others.length > 0)
        throw new Mistake(`${quoted(name)} could be ${inWords([tag, ...others].map(quoted))}; write it out`);
      const description = cards.flatMap(({ lines }) => lines).find((line) => line.tag === tag)?.description;
      return { series: { tag }, tag, description };
    }
    const known = this.#cardNames;
    const [, cardName, spanName = ""] = /^(?:([^.]+)\.)??([^.]+)(?:\.Value)?$/i.exec(name) ?? [];
    const card =
      cardName === undefined
        ? cards[0]?.name
        : (known.find((each) => each === cardName) ?? known.find((each) => folded(each) === folded(cardName)));
    const span = spanNamed(spanName);
    if (card === undefined || span === undefined) {
      // A mistyped tag that holds a space has been cut there.
      const item = list.split(/\s*[,;]\s*/).find((each) => each.split(/\s+/).includes(name)) ?? name;
      const tags = [...this.#tags.values()].flat();
      const hint = didYouMean(item, tags) ?? didYouMean(name, tags) ?? "check --lines";
      throw new Mistake(`"${name}" is neither a tag nor a line such as ${String(known[0])}.P1A0; ${hint}`);
    }
    if (cardName === undefined && cards.length > 1)
      throw new Mistake(`"${name}" could be on any card; write it as ${card}.${span.name}`);
    const model = cards.find((each) => each.name === card)?.model;
    if (model !== undefined && span.connector >= model.connectors)
      console.error(`${card} is now a ${model.name}, which has no ${span.name}`);
    return columnOf(cards, card, span);
  }
}

/** With no list, it gives every line. */
export function columnsFor(list: string | undefined, cards: readonly CardSettings[], archive: Archive): Column[] {
  if (list === undefined)
    return cards.flatMap(({ name, model }) => layoutOf(model).lines.map((line) => columnOf(cards, name, line)));
  const columns = new Columns(cards, archive);
  const names = [...new Set(namesIn(list, (text) => columns.tagsNamed(text).length > 0))];
  if (names.length === 0 || names.length > MAX_SERIES)
    throw new Mistake(`--lines takes 1 to ${MAX_SERIES} tags, lines, ports or connectors, with commas between them`);
  return names.map((name) => columns.named(name, list));
}
