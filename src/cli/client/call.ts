/** `call`: any method, with its arguments typed as the method declares them. */
import { BrowseDirection, NodeClass, type Argument, type Variant } from "node-opcua";
import { Mistake } from "../../common/failure.ts";
import { printable } from "../../common/printable.ts";
import { inWords } from "../../config/values.ts";
import { didYouMean, quoted } from "../spelling.ts";
import type { Target } from "./connection.ts";
import { idOf, onlyMeaning, type Meaning } from "./meanings.ts";
import { browse, parseNodeId, read } from "./reading.ts";
import { callWithReasons, refusalText } from "./reasons.ts";
import { withSession, type Session } from "./session.ts";
import { jsonOf, parseValue, valueText } from "./values.ts";

/** The arguments that name lines of the method's card. */
const LINE_ARGUMENTS = ["Line", "Lines", "From", "To"];
const LINE = /^[^.]+\.P\d[ABC]\d$/;

const cardOf = (id: string): string => id.split(".")[0] ?? "";

async function argumentsOf({ session }: Session, { nodeId }: Meaning, property: string): Promise<Argument[]> {
  const found = (await browse(session, [nodeId])).flat().filter(({ browseName }) => browseName.name === property);
  const [list] = await read(
    session,
    found.map((each) => each.nodeId.toString()),
  );
  return (list?.value.value ?? []) as Argument[];
}

/** The lines that a word may mean on these cards. The server would take a line's name before a tag, in silence. */
async function lineNamed({ names }: Session, word: string, cards: string[]): Promise<string> {
  const [existing = []] = await names.existing([word], [NodeClass.Variable]);
  const lines = existing.filter(({ subject }) => LINE.test(subject));
  const found = onlyMeaning(
    word,
    lines.filter(({ subject, tag }) => tag !== undefined || cards.includes(cardOf(subject))),
  );
  if (found !== undefined && cards.includes(cardOf(found.subject))) return found.subject;
  const other = found ?? lines[0];
  if (other !== undefined)
    throw new Mistake(`${quoted(word)} is on ${cardOf(other.subject)}, not on ${inWords(cards)}`);
  const tags = names.directory.tags.map(({ name }) => name);
  throw new Mistake(
    `${JSON.stringify(word)} is no tag or line of ${inWords(cards)}; ${didYouMean(word, tags) ?? "name one such as P1B0"}`,
  );
}

async function unknownMethod({ names }: Session, name: string): Promise<never> {
  const members = await names.membersNear(name, [NodeClass.Method]);
  const choice = members.length > 0 ? `try ${inWords([...new Set(members)].map(quoted))}` : undefined;
  const hint = didYouMean(name, members) ?? choice ?? "name one such as Card0.Counter.Read";
  throw new Mistake(`${JSON.stringify(name)} is no method of this server; ${hint}`);
}

/** A method that several cards have, such as Sim.SetInput, is that of the card of the line in its first argument. */
async function findMethod(connected: Session, name: string, [first]: string[]): Promise<Meaning> {
  let [existing = []] = await connected.names.existing([name], [NodeClass.Method]);
  const cards = [...new Set(existing.map(({ subject }) => cardOf(subject)))];
  if (existing[0] !== undefined && cards.length > 1 && first !== undefined) {
    const [takes] = await argumentsOf(connected, existing[0], "InputArguments");
    if (takes?.valueRank !== 1 && LINE_ARGUMENTS.includes(takes?.name ?? "")) {
      const card = cardOf(await lineNamed(connected, first, cards));
      existing = existing.filter(({ subject }) => cardOf(subject) === card);
    }
  }
  return onlyMeaning(name, existing) ?? unknownMethod(connected, name);
}

async function inputOf(connected: Session, method: Meaning, argument: Argument, text: string): Promise<Variant> {
  const { names } = connected;
  const name = argument.name ?? "";
  const shape = { id: name, dataType: await names.basicType(argument.dataType), isArray: argument.valueRank === 1 };
  const card = cardOf(method.subject);
  if (!LINE_ARGUMENTS.includes(name) || !names.directory.cards.includes(card)) return parseValue(shape, text);
  const words = shape.isArray && !names.meanings.isTag(text) ? text.split(",") : [text];
  const lines: string[] = [];
  for (const word of words) lines.push((await lineNamed(connected, word, [card])).slice(card.length + 1));
  return parseValue(shape, lines.join(","));
}

export function call(target: Target, name: string, words: string[], json: boolean): Promise<number> {
  return withSession(target, async (connected) => {
    const { session } = connected;
    const method = await findMethod(connected, name, words);
    const id = idOf(method.nodeId);
    const [takes, gives, [parents = []]] = await Promise.all([
      argumentsOf(connected, method, "InputArguments"),
      argumentsOf(connected, method, "OutputArguments"),
      browse(session, [method.nodeId], BrowseDirection.Inverse),
    ]);
    if (words.length !== takes.length) {
      const wanted = takes.map((each) => String(each.name));
      const what = wanted.length === 0 ? "no values" : inWords(wanted, "and");
      throw new Mistake(`${id} takes ${what}, and ${words.length} ${words.length === 1 ? "was" : "were"} given`);
    }
    const inputArguments: Variant[] = [];
    for (const [at, argument] of takes.entries())
      inputArguments.push(await inputOf(connected, method, argument, words[at] ?? ""));

    const [answer] = await callWithReasons(session, [
      { objectId: parents[0]?.nodeId, methodId: parseNodeId(method.nodeId), inputArguments },
    ]);
    if (answer === undefined) throw new Error("the server gave no result");
    const outputs = answer.outputs.map((each, at) => [gives[at]?.name ?? String(at), jsonOf(each)] as const);
    const isGood = answer.status === "Good";
    if (json)
      console.log(JSON.stringify({ name, node: id, status: answer.status, outputs: Object.fromEntries(outputs) }));
    else if (isGood && outputs.length === 0) console.log(printable(`called ${id}`));
    else for (const [output, value] of outputs) console.log(printable(`${output} ${valueText(value)}`));
    if (!isGood) console.error(printable(`${id} was refused: ${refusalText(answer)}`));
    return Number(!isGood);
  });
}
