/** The table `tags`, which tells from which change to which a line carried a tag. */
import { Appender } from "./appender.ts";
import type { HistoryFile } from "./format.ts";
import type { RecordedCard } from "./model.ts";

/**
 * A tag that moves takes its past along. One that is new gets its line's, so that a new name loses nothing. `ids` are
 * the file's numbers of the cards.
 *
 * A tag's move needs a row of the card, which gives it its time. At a start, those are the rows of the stop and the
 * start. At a reload the card goes on unchanged, so it gets a row that repeats its state.
 */
export function bindTags(file: HistoryFile, cards: RecordedCard[], ids: number[], occasion: "start" | "reload"): void {
  const lastOf = (card: number): number => file.number("SELECT max(last) FROM stretches WHERE card = ?", card);
  const repeated = new Set<number>();
  const rowOfMove = (card: number): number => {
    if (occasion === "reload" && !repeated.has(card)) {
      repeated.add(card);
      const appender = new Appender(file, card);
      appender.repeat();
      appender.finish();
    }
    return lastOf(card);
  };
  const wanted = new Map(
    cards.flatMap(({ tags }, index) => tags.map(([tag, line]) => [tag, { card: ids[index] ?? 0, line }] as const)),
  );
  const bound = file.all<{ tag: string; card: bigint; line: bigint }>("SELECT * FROM tags WHERE last IS NULL");
  for (const { tag, card, line } of bound) {
    const place = wanted.get(tag);
    if (place?.card === Number(card) && place.line === Number(line)) {
      wanted.delete(tag);
      continue;
    }
    const last = place === undefined ? lastOf(Number(card)) : rowOfMove(Number(card));
    file.run("UPDATE tags SET last = ? WHERE tag = ? AND last IS NULL", last, tag);
  }
  for (const [tag, { card, line }] of wanted) {
    const isKnown = file.number("SELECT count(*) FROM tags WHERE tag = ?", tag) > 0;
    const first = isKnown ? rowOfMove(card) + Number(occasion === "start") : 0;
    file.run("INSERT INTO tags VALUES (?, ?, ?, ?, NULL)", tag, card, line, first);
  }
}
