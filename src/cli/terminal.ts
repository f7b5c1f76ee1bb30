/** The arguments of the commands that talk to a running server. The client is slow to load, so each loads it itself. */
import type { Argv } from "yargs";
import { Mistake } from "../common/failure.ts";
import type { Change } from "./client/requests.ts";
import { unmarked, type Syntax } from "./operands.ts";
import { config, json, simulate } from "./options.ts";
import { DEFAULT_URL, targetOf } from "./target.ts";

/** Of an option that is given twice, the last counts. */
const last = (given: string | string[]): string => unmarked(String([given].flat().at(-1)));
const text = { type: "string", requiresArg: true, coerce: last } as const;
const words = { type: "string", array: true, coerce: (given: string[]): string[] => given.map(unmarked) } as const;
const all = (describe: string) => ({ type: "boolean", default: false, describe }) as const;

const options = {
  url: { ...text, describe: `The server, instead of the configuration's or ${DEFAULT_URL}` },
  config: { ...config, ...text, describe: "The server's configuration, for its port and certificate" },
  simulate,
  user: {
    ...text,
    alias: "u",
    describe: "Log in; the password comes from PCIDIO_PASSWORD, a prompt or standard input",
  },
  trust: { ...text, describe: "The thumbprint of the server's certificate, needed once" },
  json,
} as const;

export const NAME_SYNTAX: Syntax = {
  commands: ["get", "set", "watch", "tags", "ack", "call"],
  valued: ["--url", "--config", "-c", "--user", "-u", "--trust"],
  verbatim: ["--comment", "--lines"],
};

/** With the other commands' setting, the last name would replace the others. */
const withLists = (command: Argv): Argv => command.parserConfiguration({ "dot-notation": false });

/** `NAME VALUE`, or any number of `NAME=VALUE`. A name may hold "=", and a value never does. */
export function changesIn(given: string[]): Change[] {
  const [name = "", value = ""] = given;
  if (given.length === 2 && !value.includes("=")) return [{ name, text: value }];
  return given.map((word) => {
    const at = word.lastIndexOf("=");
    if (at < 1 || at === word.length - 1)
      throw new Mistake(
        `set takes NAME VALUE, or NAME=VALUE for each of several, not ${JSON.stringify(word)}` +
          (given.length > 2 ? "; put a name that has a space in quotes" : ""),
      );
    return { name: word.slice(0, at), text: word.slice(at + 1), word };
  });
}

/** `finish` gets the command's exit code. */
export function terminalCommands(parser: Argv, finish: (exitCode: number) => void): Argv {
  const requests = (): Promise<typeof import("./client/requests.ts")> => import("./client/requests.ts");
  const alarms = (): Promise<typeof import("./client/alarms.ts")> => import("./client/alarms.ts");
  const names = { ...words, demandOption: true } as const;
  return parser
    .command("status", "Show the cards, alarms, clients and history of a running server", options, async (args) => {
      const target = targetOf(args);
      finish(await (await import("./client/status.ts")).status(target, args.json));
    })
    .command(
      "tags [words..]",
      "List the tags with their values, or those that contain the words",
      (command) => withLists(command).positional("words", words).options(options),
      async (args) => {
        const target = targetOf(args);
        finish(await (await import("./client/tagList.ts")).listTags(target, args.words ?? [], args.json));
      },
    )
    .command(
      "get <names..>",
      "Read tags, lines or other variables from a running server",
      (command) => withLists(command).positional("names", names).options(options),
      async (args) => {
        const target = targetOf(args);
        finish(await (await requests()).get(target, args.names, args.json));
      },
    )
    .command(
      "set <names..>",
      'Write them, as "Pump1 on" or "Forward=on Reverse=off"',
      (command) => withLists(command).positional("names", names).options(options),
      async (args) => {
        const [target, changes] = [targetOf(args), changesIn(args.names)];
        finish(await (await requests()).set(target, changes, args.json));
      },
    )
    .command(
      "watch <names..>",
      "Print each change of them, until SIGINT",
      (command) => withLists(command).positional("names", names).options(options),
      async (args) => {
        const target = targetOf(args);
        finish(await (await requests()).watch(target, args.names, args.json));
      },
    )
    .command(
      "call <method> [values..]",
      'Call a method, as "Sim.SetInput Door high"',
      (command) =>
        withLists(command)
          .positional("method", { type: "string", demandOption: true, coerce: unmarked })
          .positional("values", words)
          .options(options),
      async (args) => {
        const target = targetOf(args);
        finish(await (await import("./client/call.ts")).call(target, args.method, args.values ?? [], args.json));
      },
    )
    .command(
      "alarms",
      "List the alarms that are active, unacknowledged, shelved or disabled",
      { ...options, all: all("List every alarm") },
      async (args) => {
        const target = targetOf(args);
        finish(await (await alarms()).listAlarms(target, args.all, args.json));
      },
    )
    .command(
      "ack [names..]",
      "Acknowledge the alarms of these tags or lines",
      (command) =>
        withLists(command)
          .positional("names", words)
          .options({
            ...options,
            all: all("Acknowledge every alarm that waits for it"),
            comment: { ...text, describe: "A note that is stored with the alarm" },
          }),
      async (args) => {
        const named = args.names ?? [];
        if (args.all === named.length > 0) throw new Mistake("ack takes either the names of alarms, or --all");
        const target = targetOf(args);
        finish(await (await alarms()).acknowledge(target, args.all ? "all" : named, args.comment, args.json));
      },
    );
}
