/** The cells of a CSV file that a spreadsheet may open. */

/** A spreadsheet may split at a semicolon or a tab, and so start a cell in the midst of ours. */
const CELL_START = String.raw`(?<=^|[;\t\r\n])`;
/** Text that already starts with apostrophes gets one more, so that `uncell` can tell. */
const FORMULA = String.raw`['\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20]`;
const BEFORE_FORMULA = new RegExp(`${CELL_START}(?=${FORMULA})`, "g");
const MARKED_FORMULA = new RegExp(`${CELL_START}'(?=${FORMULA})`, "g");

/** The months in English, German, French and Spanish, whole and as a spreadsheet shortens them. */
const MONTH = `(${[
  "jan(uary?|v(ier)?)?|ene(ro)?|feb(ruary?|rero)?|f[eé]vr?(ier)?|mar(ch|s|zo)?|märz?|mrz|apr(il)?|a[vb]r(il)?",
  "ma[iy]|mayo|jun(e|io?)?|juin|jul(y|io?)?|juil(let)?|aug(ust)?|août|ago(sto)?|sept?|septi?emb(er|re)",
  "o[ck]t(ober|obre|ubre)?|nov(i?emb(er|re))?|d[eéi][cz](i?emb(er|re))?",
].join("|")})`;

/** The names that a spreadsheet would turn into another kind of value. */
const VALUES = [
  // 007, 3E1 and 10-11
  String.raw`[(.,$€£]?\d[\d .,:/%)+\-e$€£]*`,
  // MAR-1, SEP2 and 1-DEC
  String.raw`${MONTH}[ ./-]*\d[\d ,./-]*|\d{1,4}[ ./-]*${MONTH}[\d ,./-]*`,
  String.raw`\d[\d:]* ?[ap]m|\d[\d:]* [ap]`,
  "true|false|wahr|falsch|vrai|faux|verdadero|falso|#n/a",
];
const VALUE = new RegExp(`^'*(${VALUES.join("|")})$`, "i");

const quoted = (text: string): string => (/[",;\s]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);

/** One cell. An apostrophe keeps a spreadsheet from running text as a formula. */
export function cell(text = ""): string {
  return quoted(text.replace(BEFORE_FORMULA, "'"));
}

/** The cell of a name, such as a tag. It also stays text if it looks like a number, a date or a truth value. */
export function nameCell(text = ""): string {
  return VALUE.test(text) ? quoted(`'${text}`) : cell(text);
}

/** Takes the apostrophes of `cell` and `nameCell` out of a field that a CSV parser has read. */
export function uncell(field: string): string {
  return field.startsWith("'") && VALUE.test(field) ? field.slice(1) : field.replace(MARKED_FORMULA, "");
}
