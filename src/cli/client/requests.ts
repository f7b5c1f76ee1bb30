/** What `get`, `set` and `watch` do once they are connected. Each gives its exit code. */
import { AttributeIds, TimestampsToReturn, type ClientSubscription, type NodeId } from "node-opcua";
import { Failure, Mistake } from "../../common/failure.ts";
import { printable } from "../../common/printable.ts";
import { correctKeepAlives } from "../../opcua/patches/keepAlives.ts";
import { quoted } from "../spelling.ts";
import type { Target } from "./connection.ts";
import { refuseContradictions } from "./contradictions.ts";
import type { Variable } from "./names.ts";
import { parseNodeId } from "./reading.ts";
import { refusalText, writeWithReasons } from "./reasons.ts";
import { withSession } from "./session.ts";
import { jsonOf, parseValue, readingOf, wordsFor } from "./values.ts";

export interface Change {
  name: string;
  text: string;
  /** The whole word, where it was typed as NAME=VALUE. */
  word?: string;
}

/** The server's own limit. */
const QUEUE_SIZE = 5000;

const itemFor = ({ nodeId }: Variable): { nodeId: NodeId; attributeId: AttributeIds } => ({
  nodeId: parseNodeId(nodeId),
  attributeId: AttributeIds.Value,
});

export function get(target: Target, typed: string[], json: boolean): Promise<number> {
  return withSession(target, async ({ session, names }) => {
    const variables = await names.variables(typed);
    const values = await session.read(variables.map(itemFor));
    const readings = variables.flatMap((variable, at) => (values[at] ? [readingOf(variable, values[at])] : []));
    if (json) console.log(JSON.stringify(readings));
    else for (const reading of readings) console.log(`${reading.name} ${wordsFor(reading)}`);
    return Number(values.some(({ statusCode }) => statusCode.isBad()));
  });
}

/** One request, so the lines of a port change together. Nothing is sent unless every name and value is sound. */
export function set(target: Target, changes: Change[], json: boolean): Promise<number> {
  return withSession(target, async ({ session, names }) => {
    // With the tags "A" and "A=1", a forgotten value must not switch A.
    const whole = changes.find(({ word }) => word !== undefined && names.meanings.isTag(word))?.word;
    if (whole !== undefined) throw new Mistake(`${quoted(whole)} is a tag, and has no value; write "set NAME VALUE"`);
    const variables = await names.variables(changes.map(({ name }) => name));
    const writes = variables.map((each, at) => ({ each, value: parseValue(each, changes[at]?.text ?? "") }));
    refuseContradictions(writes.map(({ each, value }) => ({ ...each, value: jsonOf(value) })));
    const answers = await writeWithReasons(
      session,
      writes.map(({ each, value }) => ({ ...itemFor(each), value: { value } })),
    );
    const results = variables.map(({ name, id }, at) => ({ name, node: id, status: String(answers[at]?.status) }));
    const refused = results.filter(({ status }) => status !== "Good");
    if (json) console.log(JSON.stringify(results));
    else if (refused.length < results.length)
      console.log(`set ${results.flatMap((each) => (refused.includes(each) ? [] : [each.name])).join(", ")}`);
    answers.forEach((answer, at) => {
      if (answer.status !== "Good")
        console.error(printable(`${String(variables[at]?.name)} was not set: ${refusalText(answer)}`));
    });
    return Number(refused.length > 0);
  });
}

function ending(subscription: ClientSubscription): Promise<number> {
  return new Promise((resolve, reject) => {
    for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => resolve(0));
    // Its reader, such as `head`, has had enough.
    process.stdout.once("error", () => resolve(0));
    subscription.once("terminated", () => reject(new Failure("the server ended the subscription")));
  });
}

export function watch(target: Target, typed: string[], json: boolean): Promise<number> {
  return withSession(target, async ({ client, session, names }) => {
    const variables = await names.variables(typed);
    client.on("connection_lost", () => console.error(`lost ${target.url}; trying again`));
    client.on("connection_reestablished", () => console.error("connected again; a restart of the server loses edges"));
    const subscription = await session.createSubscription2({
      requestedPublishingInterval: 50,
      requestedMaxKeepAliveCount: 20,
      requestedLifetimeCount: 1200,
      publishingEnabled: true,
    });
    correctKeepAlives(subscription);
    const parameters = { samplingInterval: 0, queueSize: QUEUE_SIZE, discardOldest: true };
    const group = await subscription.monitorItems(variables.map(itemFor), parameters, TimestampsToReturn.Source);
    // A message holds one item's changes after another's.
    let waiting: ReturnType<typeof readingOf>[] = [];
    const print = (): void => {
      const lines = waiting
        .sort((a, b) => String(a.time).localeCompare(String(b.time)))
        .map((each) => (json ? JSON.stringify(each) : `${String(each.time)} ${each.name} ${wordsFor(each)}`));
      waiting = [];
      process.stdout.write(`${lines.join("\n")}\n`);
    };
    group.on("changed", (_item, value, at) => {
      if (variables[at] !== undefined && waiting.push(readingOf(variables[at], value)) === 1) setImmediate(print);
    });
    return ending(subscription);
  });
}
