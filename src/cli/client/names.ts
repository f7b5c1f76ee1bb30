/** Finds the nodes that a person means by a tag, a line, a port or a whole NodeId, and suggests others for a slip. */
import { AttributeIds, DataType, findBasicDataType, NodeClass, type ClientSession, type NodeId } from "node-opcua";
import { Mistake } from "../../common/failure.ts";
import { didYouMean } from "../spelling.ts";
import { idOf, Meanings, onlyMeaning, splitsOf, type Directory, type Meaning } from "./meanings.ts";
import { browse, read } from "./reading.ts";
import type { Shape } from "./values.ts";

/** A tag has up to 128 characters, and the path to a member is shorter than that. */
const MAX_NAME = 300;

export interface Variable extends Shape, Meaning {
  /** As it was typed. */
  name: string;
}

export class Names {
  readonly directory: Directory;
  readonly meanings: Meanings;
  readonly #session: ClientSession;
  readonly #basicTypes = new Map<string, Promise<DataType>>();

  constructor(session: ClientSession, directory: Directory) {
    this.#session = session;
    this.directory = directory;
    this.meanings = new Meanings(directory);
  }

  /** For each name, its meanings that are nodes of one of these classes. */
  async existing(names: readonly string[], classes: readonly NodeClass[], ending = ""): Promise<Meaning[][]> {
    if (names.some((name) => name.length > MAX_NAME)) throw new Mistake(`a name has up to ${MAX_NAME} characters`);
    const lists = names.map((name) => this.meanings.of(name, ending));
    const nodeIds = [...new Set(lists.flat().map(({ nodeId }) => nodeId))];
    const answers = await read(this.#session, nodeIds, AttributeIds.NodeClass);
    const wanted = new Set(nodeIds.filter((_, at) => classes.includes(answers[at]?.value.value as NodeClass)));
    return lists.map((list) => list.filter(({ nodeId }) => wanted.has(nodeId)));
  }

  /** The members of the longest start of the name that the server knows, each written as the name is. */
  async membersNear(name: string, classes: readonly NodeClass[]): Promise<string[]> {
    const heads = splitsOf(name).map(([head]) => head);
    const parents = await this.existing(heads, [NodeClass.Object, NodeClass.Variable]);
    const at = parents.findIndex((list) => list.length > 0);
    const nodeIds = (parents[at] ?? []).map(({ nodeId }) => nodeId);
    return (await browse(this.#session, [...new Set(nodeIds)]))
      .flat()
      .filter(({ nodeClass }) => classes.includes(nodeClass))
      .map(({ browseName }) => `${String(heads[at])}.${String(browseName.name)}`);
  }

  /** The built-in type on the wire, such as Double for a Duration. */
  async basicType(type: NodeId): Promise<DataType> {
    const found = this.#basicTypes.get(String(type)) ?? findBasicDataType(this.#session, type);
    this.#basicTypes.set(String(type), found);
    return found;
  }

  async #unknownVariable(name: string): Promise<never> {
    const members = await this.membersNear(name, [NodeClass.Variable]);
    const { tags } = this.directory;
    const withMembers = splitsOf(name)
      .slice(0, 2)
      .flatMap(([, rest]) => tags.map((tag) => tag.name + rest));
    const close = withMembers.filter((each) => each !== name);
    const hint = didYouMean(name, members) ?? didYouMean(name, await this.#variablesAmong(name, close));
    throw new Mistake(
      `${JSON.stringify(name)} is no tag, line or variable of this server; ${hint ?? 'try one such as P1A0, or list them with "tags"'}`,
    );
  }

  /** Only what exists is suggested. */
  async #variablesAmong(name: string, guesses: string[]): Promise<string[]> {
    const close = guesses.filter((each) => didYouMean(name, [each]) !== undefined);
    const existing = await this.existing(close, [NodeClass.Variable]);
    return close.filter((_, at) => existing[at]?.length !== 0);
  }

  async variables(names: readonly string[]): Promise<Variable[]> {
    const existing = await this.existing(names, [NodeClass.Variable], ".Value");
    const found: (Meaning & { name: string })[] = [];
    for (const [at, name] of names.entries())
      found.push({ ...(onlyMeaning(name, existing[at] ?? []) ?? (await this.#unknownVariable(name))), name });
    const nodeIds = found.map(({ nodeId }) => nodeId);
    const [types, ranks] = await Promise.all([
      read(this.#session, nodeIds, AttributeIds.DataType),
      read(this.#session, nodeIds, AttributeIds.ValueRank),
    ]);
    return Promise.all(
      found.map(async (each, at) => ({
        ...each,
        id: idOf(each.nodeId),
        dataType: await this.basicType(types[at]?.value.value as NodeId),
        isArray: ranks[at]?.value.value === 1,
      })),
    );
  }
}
