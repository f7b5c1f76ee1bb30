/** Which sheets of a workbook a card reads. */
import { inWords } from "../values.ts";
import type { Sheet } from "./cells.ts";
import { directionIn, mentions } from "./words.ts";

/** A sheet that has at least one table. */
export interface ListSheet {
  sheet: Sheet;
  hasCardColumn: boolean;
}

export interface SheetChoice<Item> {
  chosen: Item[];
  /** Sheets that may be this card's, and are not read, each with the reason. */
  passed: [Item, string][];
}

const fold = (name = ""): string => name.trim().toLowerCase();

const mentionsCopy = mentions(
  "old, obsolete, copy, backup, template, example, draft, alt, Kopie, Vorlage, Beispiel, Entwurf, ancien*, copie, modèle, " +
    "exemple, antigu*, copia, plantilla, ejemplo",
);

/** A spreadsheet calls the copy of a sheet "List (2)". */
export function isCopy({ name = "" }: Sheet): boolean {
  return mentionsCopy(name) || /\(\d+\)$/.test(name);
}

/** The card that a name such as "Card0" or "Card0 DI" gives a sheet to. It need not be in the configuration. */
function ownerOf({ name }: Sheet, cards: readonly string[]): string | undefined {
  const words = ` ${fold(name).replace(/[^\p{L}\d]+/gu, " ")} `;
  const named = cards.filter((card) => words.includes(` ${fold(card).replace(/[_-]+/g, " ")} `));
  return (
    named.sort((a, b) => b.length - a.length)[0] ??
    /\b(card|karte|carte|tarjeta) ?\d+\b/.exec(words)?.[0].replace(" ", "")
  );
}

export function isOfOtherCard(sheet: Sheet, card: string, cards: readonly string[]): boolean {
  return fold(ownerOf(sheet, cards) ?? card) !== fold(card);
}

/** Says which of `wanted` the file does not have. */
export function missingSheets(wanted: readonly string[], sheets: readonly Sheet[]): string | undefined {
  const names = sheets.flatMap(({ name }) => name ?? []);
  const missing = wanted.filter((name) => !names.some((each) => fold(each) === fold(name)));
  if (missing.length === 0) return undefined;
  if (names.length === 0) return 'a CSV file has no sheets; remove "sheets"';
  return `there is no sheet ${inWords(missing)}; the workbook has ${inWords(names, "and")}`;
}

export function isWanted({ name }: Sheet, wanted: readonly string[]): boolean {
  return wanted.some((each) => fold(each) === fold(name));
}

/** For a list without `sheets:`. */
export function chooseSheets<Item extends ListSheet>(
  items: Item[],
  card: string,
  cards: readonly string[],
): SheetChoice<Item> {
  if (items.length === 1) return { chosen: items, passed: [] };
  const isNamed = ({ sheet }: Item): boolean => fold(sheet.name) === fold(card);
  const isOwn = ({ sheet }: Item): boolean => fold(ownerOf(sheet, cards)) === fold(card);
  const isShown = (item: Item): boolean => item.sheet.hidden?.sheet !== true || isNamed(item);
  const mine = items.filter((item) => isOwn(item) || ownerOf(item.sheet, cards) === undefined);
  const hasOwn = mine.some((item) => isOwn(item) && isShown(item));
  const whyNot = (item: Item): string | undefined => {
    if (!isShown(item)) return "is hidden";
    // Beside the card's own sheet, another is an old copy or a template, unless it is called "Outputs" or the like.
    const isPart = directionIn(item.sheet.name ?? "") !== undefined && (isOwn(item) || cards.length === 1);
    if (isNamed(item) || isPart) return undefined;
    if (mine.some(isNamed) || (hasOwn && !isOwn(item) && !item.hasCardColumn))
      return `stands beside a sheet of ${card}`;
    const othersHaveOwn = items.some(({ sheet }) => cards.includes(ownerOf(sheet, cards) ?? ""));
    return isOwn(item) || item.hasCardColumn || !othersHaveOwn
      ? undefined
      : "is not named after a card, as other sheets are";
  };
  return {
    chosen: mine.filter((item) => whyNot(item) === undefined),
    passed: mine.flatMap((item) => {
      const reason = whyNot(item);
      return reason === undefined ? [] : [[item, reason]];
    }),
  };
}
