/** The nodes that a typed name could mean. It asks no server. */
import { Mistake } from "../../common/failure.ts";
import { inWords } from "../../config/values.ts";
import { NAMESPACE } from "../../opcua/namespaces.ts";
import { folded } from "../../io/tagNames.ts";
import { quoted } from "../spelling.ts";

export interface Tag {
  name: string;
  /** As Card0.P1A0. */
  line: string;
  /** Its levels are joined by "/". It is empty at the top. */
  folder: string;
}

/** The names that a plant has chosen. */
export interface Directory {
  cards: string[];
  tags: Tag[];
}

export interface Meaning {
  nodeId: string;
  /** The same for a tag and its line, and for their members. */
  subject: string;
  /** Whether a tag was meant, and whether it was typed letter for letter. */
  tag?: "exact" | "folded";
}

const PREFIX = `ns=${NAMESPACE.instances};s=`;
const TAGS = "Tags.";
/** A NodeId of another namespace, such as the standard's i=2267. */
const FOREIGN_ID = new RegExp(`^(?!${PREFIX})(ns=\\d{1,4};)?(i=\\d{1,9}|s=.+)$`);

export const nodeIdOf = (id: string): string => PREFIX + id;
export const tagIdOf = ({ name }: Pick<Tag, "name">): string => TAGS + name;

/** The short form of a NodeId of ours. Any other stays whole. */
export const idOf = (nodeId: string): string => (nodeId.startsWith(PREFIX) ? nodeId.slice(PREFIX.length) : nodeId);

/** Each way to split a name at a dot, the longest head first. The rest keeps its dot. */
export function splitsOf(name: string): [head: string, rest: string][] {
  const parts = name.split(".");
  return parts.map((_, dropped) => {
    const head = parts.slice(0, parts.length - dropped).join(".");
    return [head, name.slice(head.length)];
  });
}

export class Meanings {
  readonly #cards: string[];
  readonly #tags: Map<string, Tag[]>;

  constructor({ cards, tags }: Directory) {
    this.#cards = cards;
    this.#tags = Map.groupBy(tags, ({ name }) => folded(name));
  }

  #tagNamed(name: string): Tag | undefined {
    return this.#tags.get(folded(name))?.find((tag) => tag.name === name);
  }

  isTag(name: string): boolean {
    return this.#tags.has(folded(name));
  }

  #node(id: string, tag?: Meaning["tag"]): Meaning {
    const splits = id.startsWith(TAGS) ? splitsOf(id.slice(TAGS.length)) : [];
    const [subject = id] = splits.flatMap(([head, rest]) => this.#tagNamed(head)?.line.concat(rest) ?? []);
    return { nodeId: nodeIdOf(id), subject, tag };
  }

  /** A tag, or a member of a tag or of its line. `ending` is tried on the line only, since it may make another tag. */
  #asTag(name: string, ending: string): Meaning[] {
    return splitsOf(name).flatMap(([head, rest]) =>
      (this.#tags.get(folded(head)) ?? []).flatMap((tag) => {
        const ids = [tagIdOf(tag) + rest, tag.line + rest, tag.line + rest + ending];
        return ids.map((id) => this.#node(id, tag.name === head ? "exact" : "folded"));
      }),
    );
  }

  /** Letter case is free in the name of a card, a port and a line. With no card's name, it may be on any card. */
  #onCards(name: string): string[] {
    const [head = "", ...rest] = name.split(".");
    const within = (card: string, [first = "", ...more]: string[]): string =>
      [card, /^(p\d|cn\d)/i.test(first) ? first.toUpperCase() : first, ...more].filter(Boolean).join(".");
    return [
      ...this.#cards.filter((card) => folded(card) === folded(head)).map((card) => within(card, rest)),
      ...(head === "" ? [] : this.#cards.map((card) => within(card, [head, ...rest]))),
    ];
  }

  /** All that the name may mean, whether or not the server has it. `ending` may be left off, as ".Value" from a port. */
  of(name: string, ending = ""): Meaning[] {
    const ids = name.startsWith(PREFIX) ? [idOf(name)] : [name, ...this.#onCards(name)];
    const isOfTag = (id: string): boolean => id.startsWith(TAGS);
    const ofTag = name.startsWith(PREFIX) ? [name] : [name, ...(isOfTag(name) ? [name.slice(TAGS.length)] : [])];
    return [
      ...ofTag.flatMap((each) => this.#asTag(each, ending)),
      ...ids.flatMap((id) => (isOfTag(id) ? [this.#node(id, "exact")] : [this.#node(id), this.#node(id + ending)])),
      ...(FOREIGN_ID.test(name) ? [{ nodeId: name, subject: name }] : []),
    ];
  }
}

/** A way to write a NodeId that differs from the name that was refused. */
function otherSpelling(nodeId: string, name: string): string {
  if (nodeId.startsWith(PREFIX)) return folded(idOf(nodeId)) === folded(name) ? nodeId : idOf(nodeId);
  return nodeId.startsWith("ns=") ? nodeId.replace("ns=", "ns=0") : `ns=0;${nodeId}`;
}

/**
 * Takes the meanings that the server has. A tag in another letter case counts only if no tag is exact. Two subjects
 * are refused, since a guess might switch the wrong load.
 */
export function onlyMeaning(name: string, existing: readonly Meaning[]): Meaning | undefined {
  const hasExact = existing.some(({ tag }) => tag === "exact");
  const meant = existing.filter(({ tag }) => !hasExact || tag !== "folded");
  const distinct = [...Map.groupBy(meant, ({ subject }) => subject).values()].flatMap((same) => same.slice(0, 1));
  if (distinct.length <= 1) return distinct[0];
  const writtenOut = ({ nodeId }: Meaning): string => quoted(otherSpelling(nodeId, name));
  throw new Mistake(`${quoted(name)} could be ${inWords(distinct.map(writtenOut))}; write it out`);
}
