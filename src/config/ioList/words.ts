/** The words that people write in the cells of an I/O list, in English, German, French and Spanish. */

/** The words and numbers of a text, in small letters and without accents. "Tür" and "Tuer" give the same. */
export function wordsIn(text: string): string[] {
  const start = text.slice(0, 200).toLowerCase();
  // Most cells are ASCII, and Unicode's rules take many times as long.
  if (/^[ -~]*$/.test(start)) return start.replace(/([aou])e/g, "$1").match(/[a-z]+|\d+/g) ?? [];
  const plain = start
    .normalize("NFKD")
    .replace(/\p{M}/gu, "")
    .toLowerCase()
    .replaceAll("ß", "ss")
    .replace(/([aou])e/g, "$1");
  return plain.match(/\p{L}+|\d+/gu) ?? [];
}

/** Signs that turn a word into a question, or into its opposite. */
const DOUBT = /[?!~<>=*\u00ac]|^[-/\u2212]/;

/** One text is usually put to many tests in a row. */
const last = { text: "", key: "" };

function keyOf(text: string): string {
  if (text !== last.text) Object.assign(last, { text, key: wordsIn(text).join("") });
  return last.key;
}

/** Makes a test for a cell that holds one of these phrases, and nothing else. Commas part them. */
export function anyOf(phrases: string): (text: string) => boolean {
  const keys = new Set(phrases.split(",").map(keyOf));
  return (text) => keys.has(keyOf(text)) && !DOUBT.test(text);
}

/** The same for a cell that decides something, which has no signs. "N.O." is a contact, and not the answer no. */
function plainly(phrases: string): (text: string) => boolean {
  const isPhrase = anyOf(phrases);
  return (text) => /^[\p{L}\p{M}][\p{L}\p{M} '\u2019_-]*\.?$/u.test(text) && isPhrase(text);
}

/** Makes a test for a text that has one of these words. A * stands for any letters, since German joins its words. */
export function mentions(words: string): (text: string) => boolean {
  const patterns = words.split(",").map((word) =>
    word
      .trim()
      .split("*")
      .map((part) => wordsIn(part).join(" ?"))
      .join("[a-z]*"),
  );
  const pattern = new RegExp(`(?:^| )(?:${patterns.join("|")})(?: |$)`);
  return (text) =>
    [text, text.replace(/(?<=\p{Ll})(?=\p{Lu})/gu, " ")].some((each) => pattern.test(wordsIn(each).join(" ")));
}

/** Makes a reader for a cell that says one of two things. It gives undefined for any other cell. */
function either(
  isTrue: (text: string) => boolean,
  isFalse: (text: string) => boolean,
): (text: string) => boolean | undefined {
  return (text) => isTrue(text) || (isFalse(text) ? false : undefined);
}

const isYes = plainly("yes, y, x, ja, j, oui, si");

/** An answer to the heading, which is no value of a line. */
export const answerIn = either(
  (text) => isYes(text) || /^[\u2713\u2714\u2611]\ufe0f?$/.test(text),
  plainly("no, n, nein, non"),
);

const truthWordIn = either(plainly("true, wahr, vrai, verdadero"), plainly("false, falsch, faux, falso"));

/** 1, 0, true or false, which may be an answer or a value. */
export function truthIn(text: string): boolean | undefined {
  const digit = /^([01])(?:[.,]0{1,2})?$/.exec(text.normalize("NFKC"))?.[1];
  return digit === undefined ? truthWordIn(text) : digit === "1";
}

/** On or off. High, low, open and closed are not among these, since they depend on the wiring. */
export const levelIn = either(
  plainly("on, ein, an, eingeschaltet, marche, allumé, activé, encendido, marcha, activado"),
  plainly("off, aus, ausgeschaltet, arrêt, éteint, désactivé, apagado, paro, desactivado"),
);

export const isHold = plainly(
  "hold, hold last, hold last state, hold last value, keep, last state, last value, halten, wert halten, letzter wert, " +
    "letzten wert halten, beibehalten, maintien, maintenir, dernière valeur, mantener, último valor, último estado",
);

export const inversionIn = either(
  anyOf("invert, inverted, inv, negated, invertiert, negiert, inversé, inversée, invertido, invertida, negado, negada"),
  anyOf("normal, normale, not inverted, non-inverted, direct, nicht invertiert, non inversé, directo, directa"),
);

export const activeLowIn = either(
  anyOf("active low, low active, aktiv low, low aktiv, actif bas, actif à l'état bas, activo bajo, activo en bajo"),
  anyOf(
    "active high, high active, aktiv high, high aktiv, actif haut, actif à l'état haut, activo alto, activo en alto",
  ),
);

/** Words for a level that depend on the wiring, or on the device. */
export const isWiredLevel = anyOf(
  "high, low, hi, lo, open, closed, close, energised, energized, de-energised, de-energized, energise, energize, " +
    "de-energise, de-energize, fc, fo, fl, last, freeze, auf, zu, offen, geschlossen, stromlos, bestromt, haut, bas, " +
    "ouvert, ouverte, fermé, fermée, alto, bajo, abierto, abierta, cerrado, cerrada, energizado, desenergizado",
);

/** A remark that may state a level, such as "all outputs active low". */
export const mentionsLevel = mentions(
  "invert, inverted, inverti*, invers*, negated, negiert*, active low, low active, low aktiv*, actif bas, activo bajo, fail safe, fail open, " +
    "fails open, fail closed, fail on, fails on, fail last, safe state, safe on, safe hold, initial on, sicherer zustand, " +
    "repli, estado seguro",
);

/** A cell that says that its row no longer holds. */
export const isWithdrawn = anyOf(
  "deleted, removed, obsolete, cancelled, canceled, disabled, gelöscht, entfällt, entfallen, supprimé, annulé, eliminado, anulado",
);

export const isNone = anyOf(
  "none, no, off, keine, kein, nein, aus, ohne, aucun, aucune, non, sans, ninguno, ninguna, sin",
);

const isSpareWord = anyOf(
  "spare, spares, unused, not used, not in use, free, reserve, reserved, nc, not connected, tbd, tba, unassigned, future, " +
    "spare input, spare output, frei, reserviert, unbenutzt, unbelegt, nicht belegt, nicht benutzt, nicht verwendet, libre, " +
    "réservé, non utilisé, non utilisée, inutilisé, non connecté, reserva, reservado, sin uso, sin usar, no usado, no utilizado",
);

/** "SPARE 1" is a spare row. "Spare_1" is a name that someone chose, and that clients may use. */
export function isSpare(text: string): boolean {
  const words = text.replace(/\s+#?\s*\d+$/, "").replace(/^<(.*)>$/, "$1");
  return !/[\d_]|\p{Ll}\p{Lu}/u.test(words) && isSpareWord(words);
}

const isGround = anyOf(
  "gnd, dgnd, agnd, ground, earth, com, common, vcc, shield, masse, erde, terre, commun, tierra, masa, común",
);

/** A pin of the connector that carries no line. */
export function isSupply(text: string): boolean {
  return isGround(text) || /^[+-]?\s?\d{1,2}\s?v\s?(dc)?(\s+(fused|supply|power|out))?$/i.test(text);
}

const mentionsInput = mentions(
  "di, din, idc, iac, input, inputs, digitalinput, *eingang, *eingänge, entrée, entrées, etor, entrada, entradas",
);
const mentionsOutput = mentions(
  "do, dq, dout, odc, oac, output, outputs, digitaloutput, *ausgang, *ausgänge, sortie, sorties, stor, salida, salidas",
);
const shortDirectionIn = either(anyOf("o, q, out, ro, bo"), anyOf("i, in, bi"));

/** Letters that give a direction only where the column is known to hold one. */
export const directionLetterIn = either(anyOf("a, s, da, sd"), anyOf("e, de, ed"));

/** Whether a text such as "DO 24VDC" says output. Undefined if it says neither, or both. */
export function directionIn(text: string): boolean | undefined {
  const rest = wordsIn(text).filter((word) => !/^(\d+|v|vdc|vac|dc|ac|ttl|dig|digital|discrete|relay)$/.test(word));
  if (/^[io][da]c\w*$/i.test(text)) return /^o/i.test(text);
  const [isOutput, isInput] = [mentionsOutput(text), mentionsInput(text)];
  return isOutput === isInput ? shortDirectionIn(rest.join(" ")) : isOutput;
}

/** A direction and nothing more. "Inlet valve output" has a direction's word too, but is a description. */
export function isPlainDirection(text: string): boolean {
  const rest = wordsIn(text.replace(/\d+\s?v\s?([ad]c)?/i, "")).filter(
    (word) => !/^(digital[es]*|discrete|tor)$/.test(word),
  );
  return rest.length === 1 && (mentionsInput(text) || mentionsOutput(text) || /^(in|out)$/.test(rest.join()));
}

const mentionsAnalog = mentions(
  "ai, ao, aq, analog*, analóg*, rtd, int, dint, uint, word, dword, real, float, byte, string",
);

/** A type or a PLC's address that shows that a row is about something other than a digital line. */
export function isNotDigital(text: string): boolean {
  return mentionsAnalog(text) || /^(%?(m[xbwd]?|p?[iqea][bwd])\s?\d|%?db\s?\d)/i.test(text);
}

const isFooterWord = anyOf(
  "rev, revision, version, total, totals, subtotal, sum, count, note, notes, page, date, checked, approved, drawn, prepared, " +
    "printed, author, legend, end, stand, summe, gesamt, anzahl, hinweis, seite, datum, geprüft, erstellt, bearbeiter, legende, " +
    "révision, indice, remarque, vérifié, approuvé, légende, nota, notas, página, fecha, revisado, aprobado, leyenda",
);

/** The start of a footer, such as "Rev B" or "Checked by:". "Total_Count" is a tag. */
export function startsFooter(text: string): boolean {
  return isFooterWord(/^\p{L}+(?=$|[\s.:])/u.exec(text)?.[0] ?? "");
}
