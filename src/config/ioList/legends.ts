/** What the brackets of a heading say of its cells, as in "Safe (off)" or "Severity (1=highest)". */
import { answerIn, isHold, isWiredLevel, levelIn, truthIn, wordsIn } from "./words.ts";

function legendOf(heading: string): string {
  return /[([].*[)\]]/.exec(heading.slice(0, 120).normalize("NFKC"))?.[0] ?? "";
}

/** Whether a word stands for on or for off, as we would read it in a cell. */
function sideOf(word: string): boolean | undefined {
  if (/^(blank|empty|default|else|leer|sonst|standard|vide|défaut|vacío)$/i.test(word)) return false;
  if (/^(de-?)?energi[sz]ed?$/i.test(word)) return !/^de/i.test(word);
  return levelIn(word) ?? truthIn(word) ?? answerIn(word);
}

const PAIR = /([\p{L}\d-]+)\s*[=:]\s*([\p{L}\d-]+)|\b(default|else|blank|empty|sonst)\s+(?:is\s+)?(\p{L}+)/giu;

/** Whether a mark such as x or 1 under this heading may mean something other than on. "(1=on)" and "(on/off)" do not say so. */
export function namesOtherLevel(heading: string): boolean {
  const rest = legendOf(heading).replace(PAIR, (pair, ...groups: (string | undefined)[]) => {
    const [left = "", right = ""] = groups.slice(0, 4).filter((group) => group !== undefined);
    const agrees = sideOf(left) === undefined ? /^[2-9h]$/i.test(left) : sideOf(left) === sideOf(right);
    return agrees ? " " : pair;
  });
  const words = wordsIn(rest);
  const sides = words.map((word) => levelIn(word) ?? truthIn(word) ?? answerIn(word));
  // "(after power off)" and "(no comms)" say when, and not what.
  if (words.length > 1 && words.some((word) => /^(power|server|comms?|signal|netz|spannung)$/.test(word))) return false;
  const listsChoices = sides.includes(true) && sides.includes(false) && !/[=:]/.test(rest);
  return (
    !listsChoices &&
    (sides.includes(false) || words.some((word) => isHold(word) || isWiredLevel(word) || word === "nc"))
  );
}

const MOST = "(high|top|most|max|crit|urgent|worst|h[oö]e?ch|krit|haut|plus|alt[ao]|m[aá]s|máx|crít)";
const LEAST = "(low|least|min|niedrig|gering|bas|faible|baj|mín)";
const REVERSED = new RegExp(
  [
    `\\b[01]\\s*([=:-]|is( the)?)?\\s*${MOST}`,
    `\\b[2-9]\\s*([=:-]|is( the)?)?\\s*${LEAST}`,
    `${MOST}\\p{L}*\\s*[=:]\\s*[01]\\b`,
    "(lower|smaller) (is|=) (more|higher|worse)",
  ].join("|"),
  "iu",
);

/** Whether a heading says that small numbers are the urgent ones. In OPC UA, the large ones are. */
export function ranksDownwards(heading: string): boolean {
  return REVERSED.test(heading.slice(0, 120).normalize("NFKC"));
}
