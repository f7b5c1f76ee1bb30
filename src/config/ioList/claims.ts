/** What a row says of its levels and its alarm outside their own columns, as in "DO inverted" or "NC". It sets nothing. */
import type { LineEntry } from "../schema.ts";
import { EMPTY } from "./cells.ts";
import type { Column } from "./columns.ts";
import { isDeciding, mappingHint, meaningOf } from "./headings.ts";
import type { Row } from "./tables.ts";
import { anyOf, answerIn, isHold, isWiredLevel, levelIn, mentions, truthIn, wordsIn } from "./words.ts";

/** What a line is set to, by its row and by the configuration. */
export interface SetLine {
  entry: LineEntry;
  isOutput: boolean;
  isActiveLow: boolean;
}

const mentionsInverted = mentions(
  "invert, inverted, inverting, inv, inverse, inversée, invertier*, invertid*, negated, negiert*, negad*, reversed",
);
const mentionsNotInverted = mentions(
  "not invert*, non invers*, non invert*, nicht invert*, nicht negiert*, no invertid*",
);
const mentionsActiveLow = mentions(
  "active low, low active, low aktiv*, aktiv low, actif bas, activo bajo, negative logic",
);
const mentionsActiveHigh = mentions("active high, high active, high aktiv*, aktiv high, actif haut, activo alto");

const LEADS = {
  safe: anyOf("fail, fails, failsafe, safe, fallback, sicher, sicherer, Ersatzwert, Ausfall, repli, seguro, fallo"),
  initial: anyOf("initial, initially, init, default, powerup, startup, Anfangswert, Startwert, inicial"),
};
const isLinkWord = anyOf("to, state, value, position, Zustand, Wert");

/** The level that follows one of these words, as in "fail on". One such as "open" is "unclear". */
function levelAfter(isLead: (word: string) => boolean, text: string): string | undefined {
  const words = wordsIn(text.replace(/\b(power|start)[ -]up/i, "$1up")).filter((word) => !isLinkWord(word));
  return words.flatMap((word, at) => {
    if (!isLead(words[at - 1] ?? "")) return [];
    const level = levelIn(word) ?? truthIn(word);
    if (level !== undefined) return level ? "on" : "off";
    return isHold(word) || word === "last" ? "hold" : isWiredLevel(word) ? "unclear" : [];
  })[0];
}

const mentionsHold = mentions("hold, last state, last value, halten, maintien");

/** The column that would have to say what this type says, if it does not. */
function missingFor(type: string, { entry, isOutput, isActiveLow }: SetLine): string | undefined {
  const isInverted = entry.invert === true;
  if (mentionsInverted(type) && mentionsNotInverted(type) === isInverted) return "Invert";
  if (!isInverted && (isActiveLow ? mentionsActiveHigh(type) : mentionsActiveLow(type))) return "Invert";
  if (!isOutput) return undefined;
  const differs = (said: string | undefined, set: string | undefined): boolean =>
    said === "unclear" ? set === undefined : said !== undefined && said !== (set ?? "off");
  const safe =
    levelAfter(LEADS.safe, type) ?? (mentionsHold(type) ? "hold" : /\bF[OCL]\b/.test(type) ? "unclear" : undefined);
  if (differs(safe, entry.safe)) return "Safe";
  return differs(levelAfter(LEADS.initial, type), entry.initial) ? "Initial" : undefined;
}

/** The mistakes of a row whose type states a level that the line does not get. */
export function typeMistakes({ cells }: Row, columns: readonly Column[], line: SetLine): string[] {
  return columns.flatMap(({ index, heading, field, chosenBy }) => {
    const isType =
      field === "direction" || (!field && chosenBy === "heading" && meaningOf(heading)?.field === "direction");
    const { text } = cells[index] ?? EMPTY;
    const missing = isType ? missingFor(text, line) : undefined;
    return missing === undefined
      ? []
      : `"${text.slice(0, 60)}" under "${heading}" states a level, which only the column ${missing} sets; ` +
          `say the same there, or add ${mappingHint(heading, "ignore")} to ioList`;
  });
}

const mentionsBreakContact = mentions(
  "normally closed, norm closed, break contact, Öffner, Öffnerkontakt, Ruhekontakt, Ruhestrom*, normalement fermé*, normalmente cerrad*",
);
const mentionsNc = mentions("nc, n c, nf");
const mentionsContact = mentions("contact*, *kontakt*, normal*");
const isClosed = anyOf("closed, geschlossen, fermé, cerrado");

/** In a sentence, NC may also be a machine's numerical control. */
const NC_IN_SENTENCE = /[([]N[./]?C\b|\bN[./]?C\.?(\W*$|[ -]([Cc]ontact|[Kk]ontakt|[Ss]witch))/;

/** Where a row says that its contact is normally closed, as `"NC" under "Contact"`. */
export function closedContactIn({ cells }: Row, columns: readonly Column[]): string | undefined {
  const textOf = ({ index }: Column): string => (cells[index] ?? EMPTY).text;
  const found = columns.find((column) => {
    const { field, heading, chosenBy } = column;
    const text = textOf(column);
    if (field === "description" || field === "message") return mentionsBreakContact(text) || NC_IN_SENTENCE.test(text);
    if (field === undefined ? chosenBy === "columns" : field !== "direction" && !isDeciding(field)) return false;
    const isTicked = (answerIn(text) ?? truthIn(text)) === true;
    const said = isTicked ? heading : text;
    return mentionsBreakContact(said) || mentionsNc(said) || (mentionsContact(heading) && isClosed(text));
  });
  return found && `"${textOf(found).slice(0, 60)}" under "${found.heading}"`;
}
