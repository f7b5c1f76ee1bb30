/** `backup`. It only reads the server's files, and takes no lock that a running server waits for. */
import { createReadStream, existsSync, mkdirSync, statSync } from "node:fs";
import { hostname, tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { Failure, messageOf } from "../../common/failure.ts";
import { printable } from "../../common/printable.ts";
import { loadConfig } from "../../config/config.ts";
import { HistoryFile } from "../../history/format.ts";
import { OutputFile } from "../outputFile.ts";
import { Progress } from "../progress.ts";
import { withScratchPath } from "../scratch.ts";
import { HISTORY } from "../storedFiles.ts";
import { collectContents } from "./contents.ts";
import { BACKUP, packBackup, type Source } from "./format.ts";
import { refuseLessThan, refuseLosses } from "./losses.ts";
import { pendingEditsWarning } from "./pendingEdits.ts";
import { summaryOf } from "./summary.ts";

export interface BackupArguments {
  config: string;
  output: string;
  history: boolean;
  force: boolean;
}

/** One transaction of SQLite reads the file and its log as they were at one moment. */
function copyHistory(path: string, folder: string): string {
  const copy = join(folder, HISTORY);
  try {
    mkdirSync(folder, { mode: 0o700 });
    const file = new HistoryFile(path, "read");
    try {
      file.run("VACUUM INTO ?", copy);
    } finally {
      file.close();
    }
  } catch (error) {
    throw new Failure(
      `cannot copy ${path} to ${dirname(folder)} (${messageOf(error)}); correct that, or add --no-history`,
    );
  }
  return copy;
}

function historySource(copy: string, progress: Progress): Source {
  const { size } = statSync(copy);
  let done = 0;
  async function* read(): AsyncGenerator<Uint8Array> {
    for await (const chunk of createReadStream(copy, { highWaterMark: 2 ** 20 }) as AsyncIterable<Buffer>) {
      // It is read once for its checksum, and once more for the archive.
      progress.show((done += chunk.length) / (2 * size), "of the history");
      yield chunk;
    }
  }
  return { path: `data/${HISTORY}`, isSecret: false, read };
}

export async function backup(args: BackupArguments): Promise<void> {
  const config = loadConfig(args.config);
  const output = new OutputFile(args.output, BACKUP, { config, configPath: args.config }, args.force);
  const time = new Date().toISOString();
  // The history comes last, so that it has all that mqtt.json says was published.
  const { files, omissions, ...contents } = collectContents(args.config, config);
  const sources: Source[] = files.map(({ bytes, ...file }) => ({ ...file, read: () => [bytes] }));
  const history = join(config.dataDir, HISTORY);
  const hasHistory = existsSync(history);
  refuseLosses(config, files);
  // A history that is left out or switched off is not lost.
  const isHistoryKept = hasHistory || !args.history || config.history === undefined;
  const members = [...files.map(({ path }) => path), ...(isHistoryKept ? [`data/${HISTORY}`] : [])];
  if (!output.isStream) await refuseLessThan(args.output, members);

  const progress = new Progress();
  await withScratchPath(output.isStream ? tmpdir() : dirname(output.realPath), async (scratch) => {
    if (args.history && hasHistory) sources.push(historySource(copyHistory(history, scratch), progress));
    await output.write(packBackup({ time, host: hostname(), ...contents }, sources)).finally(() => progress.clear());
  });
  for (const omission of omissions) console.error(printable(omission));
  // Standard output may be the backup itself.
  console.error(printable(`${args.output} has ${summaryOf(sources.map(({ path }) => path))}.`));
  if (files.some(({ isSecret }) => isSecret))
    console.error("It holds secrets, such as private keys and password hashes, so keep it private.");
  // This comes last, so that a server that does not answer cannot delay the backup.
  const warning = await pendingEditsWarning(args.config);
  if (warning !== undefined) console.error(printable(`warning: ${warning}`));
}
