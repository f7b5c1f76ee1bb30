/** Which lines a search finds, and in which order they stand. */
import type { LineDescription } from "../../protocol.ts";

const collator = new Intl.Collator(undefined, { numeric: true });

/** Letter case and accents do not matter, so "ruhr" finds "Rührwerk". */
const plain = (text: string): string => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

/** A line must have each word in its tag, description, folder or id. No character has a special meaning. */
export function matcherFor(search: string): (line: LineDescription) => boolean {
  const words = plain(search).split(/\s+/).filter(Boolean);
  return ({ tag, description, folder, id }) => {
    const text = words.length === 0 ? "" : plain([tag, description, folder, id].join("\n"));
    return words.every((word) => text.includes(word));
  };
}

export const isWithin = (folder: string, parent: string): boolean => `${folder}/`.startsWith(`${parent}/`);

/** A folder comes just before those within it, and "Line 2" before "Line 10". */
export function compareFolders(a: string, b: string): number {
  const [ours, theirs] = [a.split("/"), b.split("/")];
  const at = ours.findIndex((level, index) => level !== theirs[index]);
  return at < 0 ? ours.length - theirs.length : collator.compare(ours[at] ?? "", theirs[at] ?? "");
}

/** Every folder that has a line, and those above it. */
export function foldersOf(lines: Iterable<LineDescription>): string[] {
  const folders = new Set<string>();
  for (const { folder } of lines) {
    const levels = folder === "" ? [] : folder.split("/");
    for (const at of levels.keys()) folders.add(levels.slice(0, at + 1).join("/"));
  }
  return [...folders].sort(compareFolders);
}
