import { inWords } from "../../config/values.ts";

const PARTS: [member: RegExp, words: string][] = [
  [/^config\//, "the configuration"],
  [/^data\/users\.json$/, "the users"],
  [/^certs\/.*\//, "the certificates"],
  [/^data\/.*\.counts\.json$/, "the counts"],
  [/^data\/alarms\.json$/, "the alarms"],
  [/^data\/history\.db$/, "the history"],
];

export function partsOf(paths: readonly string[]): string[] {
  return PARTS.filter(([member]) => paths.some((path) => member.test(path))).map(([, words]) => words);
}

/** What the members of a backup hold, in words. */
export function summaryOf(paths: readonly string[]): string {
  return inWords(partsOf(paths), "and");
}
