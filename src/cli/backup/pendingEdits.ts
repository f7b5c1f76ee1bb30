/** Whether the configuration in a backup is the one that runs. A dry run of `reload` tells, and changes nothing. */
import { resolve } from "node:path";
import { Failure, Mistake } from "../../common/failure.ts";
import { PROTOCOL_VERSION } from "../../reload/protocol.ts";
import { ask, findServer } from "../../reload/socketClient.ts";
import { commandLine } from "../../security/commandLine.ts";

/** Undefined if no real server runs from the file, or if it has these settings. */
export async function pendingEditsWarning(configPath: string): Promise<string | undefined> {
  const file = resolve(configPath);
  let server: Awaited<ReturnType<typeof findServer>> | undefined;
  try {
    server = await findServer(file, false);
    if (server.isSimulation) return undefined;
    const request = { version: PROTOCOL_VERSION, file, user: "backup", isDryRun: true } as const;
    const { outcome, changes, needsRestart, errors } = await ask(server, request);
    if (changes.length + needsRestart.length > 0)
      return (
        `the backup has ${configPath} and its I/O lists as they are on disk, and the running server has other ` +
        `settings; to see the difference, run: ${commandLine("reload --dry-run", configPath)}`
      );
    if (outcome === "acceptable" || outcome === "stopping") return undefined;
    throw new Failure(errors[0] ?? outcome);
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    if (server === undefined && !(error instanceof Mistake)) return undefined;
    return `the running server may have other settings than the backup: ${error.message}`;
  } finally {
    server?.socket.destroy();
  }
}
