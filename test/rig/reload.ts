/** Reloads through the server's socket, as the command does, without the cost of a process for each. */
import { PROTOCOL_VERSION } from "../../src/reload/protocol.ts";
import { ask, findServer } from "../../src/reload/socketClient.ts";

export async function reload(file: string, isDryRun = false) {
  return ask(await findServer(file, false), { version: PROTOCOL_VERSION, file, user: "tester", isDryRun });
}

/** Fails unless the server applies the file. Gives the changes. */
export async function reloaded(file: string) {
  const { outcome, changes, errors, needsRestart } = await reload(file);
  if (outcome !== "applied") throw new Error(`the reload is ${outcome}: ${[...errors, ...needsRestart].join("; ")}`);
  return changes;
}
