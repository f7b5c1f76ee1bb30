/** `reload`: asks the running server to read its file again, and prints what it answers. */
import { userInfo } from "node:os";
import { resolve } from "node:path";
import type { CommandModule, InferredOptionTypes } from "yargs";
import { Failure, Mistake } from "../common/failure.ts";
import { printable } from "../common/printable.ts";
import { PROTOCOL_VERSION, type Answer } from "../reload/protocol.ts";
import { ask, findServer } from "../reload/socketClient.ts";
import { requiredConfig } from "./options.ts";

const options = {
  config: requiredConfig,
  "dry-run": { type: "boolean", default: false, describe: "Print the difference, and change nothing" },
  simulate: { type: "boolean", default: false, describe: "Reload the file's simulation, and not its real server" },
} as const;

/** For the audit. A container's user often has no name. */
function userName(): string {
  let name: string;
  try {
    name = userInfo().username;
  } catch {
    name = `user ${String(process.geteuid?.())}`;
  }
  const { SUDO_USER, MAINPID } = process.env;
  return SUDO_USER ? `${SUDO_USER} as ${name}` : MAINPID ? `systemctl as ${name}` : name;
}

function refusalOf({ errors, needsRestart }: Answer, isDryRun: boolean): string {
  return [
    ...errors,
    ...(needsRestart.length > 0 ? ["These changes need a restart:", ...needsRestart.map((each) => `  ${each}`)] : []),
    isDryRun ? "A reload would be refused." : "The reload was refused, and nothing has changed.",
  ].join("\n");
}

async function reload(path: string, isDryRun: boolean, wantsSimulation: boolean): Promise<void> {
  const file = resolve(path);
  const server = await findServer(file, wantsSimulation);
  const answer = await ask(server, { version: PROTOCOL_VERSION, file, user: userName(), isDryRun });
  const { outcome, changes, warnings, errors } = answer;
  const whom = server.isSimulation ? "simulation" : "server";
  if (outcome === "stopping") throw new Failure(`the ${whom} is stopping, and its next start will read the file`);
  // After a refusal, a list of changes would read as if they had been made.
  if (outcome !== "refused" || isDryRun) {
    for (const change of changes) console.log(printable(change));
    for (const warning of warnings) console.error(`warning: ${printable(warning)}`);
  }
  if (outcome === "refused") throw new Mistake(refusalOf(answer, isDryRun));
  if (outcome === "failed") throw new Failure([...errors, `Only a part was applied; restart the ${whom}.`].join("\n"));
  const count = `${changes.length} change${changes.length === 1 ? "" : "s"}`;
  if (changes.length === 0) console.log(`The ${whom} has these settings already.`);
  else if (isDryRun) console.log(`A reload would apply ${count} to the running ${whom}.`);
  else console.log(`Applied ${count} to the running ${whom}.`);
}

export const reloadCommand: CommandModule<object, InferredOptionTypes<typeof options>> = {
  command: "reload",
  describe: "Apply an edited file and its I/O lists to the running server",
  builder: (command) =>
    command.options(options).epilogue("Exit codes: 0 applied, 1 no server, 2 refused and nothing changed."),
  handler: (parsed) => reload(parsed.config, parsed.dryRun, parsed.simulate),
};
