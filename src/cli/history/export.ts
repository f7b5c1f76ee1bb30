/** `history export`. It reads the file itself, so it works with or without a running server. */
import { existsSync } from "node:fs";
import { pipeline } from "node:stream/promises";
import { codeOf, Failure, messageOf, Mistake } from "../../common/failure.ts";
import { loadConfig } from "../../config/config.ts";
import { Archive } from "../../history/archive.ts";
import { exportCsv, type Piece } from "../../history/export.ts";
import { timeText } from "../../history/model.ts";
import type { CardSettings } from "../../io/settings.ts";
import { localTimeText } from "../localTime.ts";
import { OutputFile } from "../outputFile.ts";
import { Progress } from "../progress.ts";
import { simulatedConfig } from "../simulation.ts";
import { columnsFor } from "./columns.ts";
import type { Range } from "./events.ts";
import { BYTE_ORDER_MARK, EXPORT, HEADERS } from "./headers.ts";
import { timeNamed } from "./times.ts";

export interface ExportArguments {
  config: string;
  simulate: boolean | undefined;
  from: string | undefined;
  to: string | undefined;
  lines: string | undefined;
  alarms: boolean | undefined;
  audit: boolean | undefined;
  localTime: boolean;
  output: string | undefined;
  force: boolean;
}

async function contentOf(
  archive: Archive,
  cards: readonly CardSettings[],
  { lines, alarms, audit }: ExportArguments,
  range: Range,
): Promise<[header: string, pieces: Iterable<Piece>]> {
  const columns = columnsFor(lines, cards, archive);
  if (alarms !== true && audit !== true)
    return [HEADERS.lines, exportCsv(archive, columns, range.from, range.to, range.formatTime)];
  // Events are stored in the encoding of OPC UA, which is slow to load.
  const { alarmCsv, auditCsv } = await import("./events.ts");
  if (audit === true) return [HEADERS.audit, auditCsv(archive, range)];
  return [HEADERS.alarms, alarmCsv(archive, cards, lines === undefined ? undefined : columns, range)];
}

export async function exportHistory(args: ExportArguments): Promise<void> {
  const config = loadConfig(args.config);
  const { history, cards } = args.simulate === true ? simulatedConfig(config, args.config) : config;
  const [from, to] = [timeNamed("from", args.from), timeNamed("to", args.to)];
  if (from !== undefined && to !== undefined && to <= from) throw new Mistake("--to must be later than --from");
  if (history === undefined) throw new Failure(`${args.config} has "history: false", so there is nothing to export`);
  const { path } = history;
  if (!existsSync(path))
    throw new Failure(`there is no ${path}; no server has run with this dataDir, or it is closed to this user`);
  const output =
    args.output === undefined
      ? undefined
      : new OutputFile(args.output, EXPORT, { config, configPath: args.config }, args.force);

  const progress = new Progress();
  let rows = 0;
  try {
    const archive = new Archive(path);
    const formatTime = args.localTime ? localTimeText : timeText;
    const [header, pieces] = await contentOf(archive, cards, args, { from, to, formatTime });
    const text = function* (): Generator<string> {
      yield output === undefined ? header : BYTE_ORDER_MARK + header;
      for (const piece of pieces) {
        rows += piece.rows;
        if (output !== undefined || !process.stdout.isTTY) progress.show(piece.done, `${rows} rows`);
        yield piece.csv;
      }
    };
    await (output?.write(text()) ?? pipeline(text, process.stdout, { end: false }));
    archive.close();
  } catch (error) {
    // A reader such as `head` has all that it wants.
    if (codeOf(error) === "EPIPE") return;
    if (error instanceof Mistake || messageOf(error).startsWith("cannot write")) throw error;
    const isOutput = (error as NodeJS.ErrnoException).syscall !== undefined;
    throw new Failure(`cannot ${isOutput ? "write the output" : `read ${path}`}: ${messageOf(error)}`);
  } finally {
    progress.clear();
  }
  if (args.output !== undefined) console.error(`${rows} rows are in ${args.output}`);
}
