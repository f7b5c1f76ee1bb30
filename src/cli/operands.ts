/**
 * Keeps names as they were typed. yargs reads `-K3` as two options, `help` as a request for help, and takes the quotes
 * off `--lines='"A"'`. So each such word gets a mark before yargs sees it, and the command takes the mark off.
 */

/** No argument of a process can hold it. */
const MARK = "\0";

export const unmarked = (word: string): string => (word.startsWith(MARK) ? word.slice(1) : word);

export interface Syntax {
  /** The commands whose operands are names and values. */
  commands: readonly string[];
  /** The options that take the next word, such as "--url" and "-c". */
  valued: readonly string[];
  /** Those of them whose value is any text, in whichever command. */
  verbatim: readonly string[];
}

/** Any word that starts with two dashes is an option, so that a mistyped one is refused. After `--`, none is. */
export function markOperands(args: readonly string[], { commands, valued, verbatim }: Syntax): string[] {
  if (args.includes("--get-yargs-completions")) return [...args];
  const isOption = (word: string): boolean =>
    word.startsWith("--") || word === "-h" || (valued.includes(word.slice(0, 2)) && /^-.([=/.]|$)/.test(word));
  const marked: string[] = [];
  const rest = [...args];
  let command: string | undefined;
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    const takesNames = command !== undefined && commands.includes(command);
    const [option = ""] = word.split("=");
    if (word === "--") {
      marked.push(...(takesNames ? rest.map((each) => MARK + each) : [word, ...rest]));
      break;
    }
    if (verbatim.includes(option)) {
      const value =
        word !== option ? word.slice(option.length + 1) : rest[0]?.startsWith("--") ? undefined : rest.shift();
      marked.push(option, ...(value === undefined ? [] : [MARK + value]));
    } else if (valued.includes(word)) marked.push(word, ...rest.splice(0, 1));
    else if (isOption(word)) marked.push(word);
    else marked.push(takesNames ? MARK + word : word);
    if (!word.startsWith("-")) command ??= word;
  }
  return marked;
}
