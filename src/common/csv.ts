/** The cells of a CSV file that a spreadsheet may open. */

/** A spreadsheet may split at a semicolon or a tab, and so start a cell in the midst of ours. */
const CELL_START = String.raw`(?<=^|[;\t\r\n])`;
/** Text that already starts with apostrophes gets one more, so that `uncell` can tell. */
const FORMULA = String.raw`['\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20]`;
const BEFORE_FORMULA = new RegExp(`${CELL_START}(?=${FORMULA})`, "g");
const MARKED_FORMULA = new RegExp(`${CELL_START}'(?=${FORMULA})`, "g");

/** What a spreadsheet would turn into a number, a date or a time, such as 007, 3E1 or 10-11. */
const NUMBER = /^'*[(.,]?\d[\d .,:/%)+\-eE]*$/;

const quoted = (text: string): string => (/[",;\s]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);

/** One cell. An apostrophe keeps a spreadsheet from running text as a formula. */
export function cell(text = ""): string {
  return quoted(text.replace(BEFORE_FORMULA, "'"));
}

/** The cell of a name, such as a tag. It also stays text if it looks like a number. */
export function nameCell(text = ""): string {
  return NUMBER.test(text) ? quoted(`'${text}`) : cell(text);
}

/** Takes the apostrophes of `cell` and `nameCell` out of a field that a CSV parser has read. */
export function uncell(field: string): string {
  return field.startsWith("'") && NUMBER.test(field) ? field.slice(1) : field.replace(MARKED_FORMULA, "");
}
