/** The rules for the text of a tag and of a folder, and for tags that cannot stand side by side. */

/** In characters, for a tag and for each level of a folder. */
export const MAX_NAME_LENGTH = 128;
export const MAX_FOLDER_LEVELS = 8;

/** The properties of a tag, and the functions of its line. Each has the tag's NodeId, a dot and its name. */
export const TAG_PROPERTIES = ["FalseState", "TrueState", "Pin", "Line"] as const;
export const LINE_FUNCTIONS = [
  "RisingCount",
  "FallingCount",
  "OnLatch",
  "OffLatch",
  "OnTime",
  "Frequency",
  "PulseMs",
] as const;
export type LineFunction = (typeof LINE_FUNCTIONS)[number];

const MEMBERS: readonly string[] = [...TAG_PROPERTIES, ...LINE_FUNCTIONS];

/** Persian and the scripts of India need these two format characters. */
const JOINERS = /[\u200c\u200d]/gu;
const UNPRINTABLE = /[\p{Cc}\p{Cf}\p{Cs}\p{Co}\p{Zl}\p{Zp}\p{Noncharacter_Code_Point}]/u;

function textProblem(what: string, text: string): string | undefined {
  const visible = text.replace(JOINERS, "");
  const code = UNPRINTABLE.exec(visible)?.[0].codePointAt(0);
  if (code !== undefined) {
    const name = `U+${code.toString(16).toUpperCase().padStart(4, "0")}`;
    return `${what} holds the character ${name}, which cannot be printed; remove it`;
  }
  if (visible.trim() === "") return `${what} is empty; give it a name, or leave it out`;
  if (visible.trim() !== visible) return `${what} starts or ends with a space; remove the space`;
  const { length } = Array.from(text);
  return length > MAX_NAME_LENGTH ? `${what} has ${length} characters; shorten it to ${MAX_NAME_LENGTH}` : undefined;
}

/** Why this text cannot be a tag. Undefined if it can. */
export function tagProblem(tag: string): string | undefined {
  return textProblem("the tag", tag);
}

/** A folder as `LineSettings` holds it: without spaces around a level, and without empty levels. Undefined for none. */
export function normalFolder(typed: string): string | undefined {
  const levels = typed.normalize("NFC").split("/");
  return levels.flatMap((level) => level.trim() || []).join("/") || undefined;
}

/** Why this text cannot be a folder. Undefined if it can. */
export function folderProblem(typed: string): string | undefined {
  const levels = normalFolder(typed)?.split("/") ?? [];
  if (levels.length > MAX_FOLDER_LEVELS)
    return `the folder has ${levels.length} levels; use up to ${MAX_FOLDER_LEVELS}, with "/" between them`;
  return levels.map((level) => textProblem("a level of the folder", level)).find((problem) => problem !== undefined);
}

/** Splits "Pump1.PulseMs" at its last dot, if a member of a tag follows the dot. */
export function splitMember(name: string): [tag: string, member: string] | undefined {
  const dot = name.lastIndexOf(".");
  const member = name.slice(dot + 1);
  return dot > 0 && MEMBERS.includes(member) ? [name.slice(0, dot), member] : undefined;
}

/** The same for two names that differ only in letter case, or in how a keyboard composes a letter such as ü. */
export const folded = (name: string): string => name.normalize().toLowerCase();

/** The same for all texts that look alike, such as "ü" in one character and in two. */
function appearanceOf(tag: string): string {
  return tag
    .replace(JOINERS, "")
    .normalize("NFC")
    .replace(/\p{Zs}/gu, " ");
}

/** The tags of one server. It finds those that would share a NodeId, or that a person could not tell apart. */
export class TagNames {
  readonly #tags = new Map<string, { tag: string; owner: string }>();
  /** The tags such as "Pump1.Pin", by the tag whose member they would be. */
  readonly #members = new Map<string, { tag: string; owner: string }>();

  /** Takes the tag for `owner`, such as "Card0.P1A0". If an earlier tag is in its way, it says so. */
  claim(tag: string, owner: string): string | undefined {
    const appearance = appearanceOf(tag);
    const same = this.#tags.get(appearance);
    if (same?.tag === tag) return `the tag ${tag} already belongs to ${same.owner}; each must have its own`;
    if (same !== undefined)
      return `the tag ${tag} looks the same as the tag of ${same.owner}, in other Unicode characters; rename one`;

    const [stem] = splitMember(appearance) ?? [];
    const [whole, member] = [stem === undefined ? undefined : this.#tags.get(stem), this.#members.get(appearance)];
    this.#tags.set(appearance, { tag, owner });
    if (stem !== undefined) this.#members.set(stem, { tag, owner });
    const other = whole ?? member;
    if (other === undefined) return undefined;
    const shared = other === whole ? tag : other.tag;
    return `the tag ${tag} and the tag ${other.tag} of ${other.owner} would both have the NodeId Tags.${shared}; rename one`;
  }
}
