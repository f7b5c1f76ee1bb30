/** `export`: what other tools need to know of a configuration. It opens no card. */
import { writeFileSync } from "node:fs";
import { loadConfig, type Config } from "../../config/config.ts";
import { refuseServersFile } from "../outputFile.ts";
import { nodeSet } from "./nodeSet.ts";
import { tagList } from "./tagList.ts";
import { telegrafInput } from "./telegraf.ts";
import { wiringSheet } from "./wiringSheet.ts";
import { codeOf, Failure } from "../../common/failure.ts";

const EXPORTS = {
  nodeset: nodeSet,
  tags: ({ cards }: Config) => tagList(cards),
  telegraf: telegrafInput,
  wiring: ({ cards }: Config) => wiringSheet(cards),
};

export const EXPORT_KINDS = Object.keys(EXPORTS) as (keyof typeof EXPORTS)[];

interface ExportArguments {
  what: keyof typeof EXPORTS;
  config: string;
  output: string | undefined;
  force: boolean;
}

export async function exportFile({ what, config, output, force }: ExportArguments): Promise<void> {
  const loaded = loadConfig(config);
  if (output !== undefined) refuseServersFile("--output", output, { config: loaded, configPath: config });
  const text = await EXPORTS[what](loaded);
  if (output === undefined) {
    process.stdout.write(text);
    return;
  }
  try {
    // The file may be another plant's I/O list, with columns that the export lacks.
    writeFileSync(output, text, { flag: force ? "w" : "wx" });
  } catch (error) {
    if (codeOf(error) === "EEXIST") throw new Failure(`${output} exists; name another file, or add --force`);
    throw new Failure(`cannot write ${output} (${String(codeOf(error))}); name another file`);
  }
}
