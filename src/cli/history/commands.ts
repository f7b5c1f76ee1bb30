/** The arguments of `history export`. No other command should have to load SQLite, so it loads that itself. */
import type { Argv } from "yargs";
import { unmarked } from "../operands.ts";
import { force, requiredConfig, simulate } from "../options.ts";

const text = (describe: string) => ({ type: "string", requiresArg: true, describe }) as const;

const options = {
  config: requiredConfig,
  simulate,
  from: text("A time such as 2031-03-09T06:00, local unless it has a zone, or an age such as 8h"),
  to: text("The same. This time itself is left out"),
  lines: { ...text("Tags, lines, ports or connectors, as Pump1,Card0.P1B0. By default every line"), coerce: unmarked },
  alarms: { type: "boolean", describe: "Export the alarms, trips and faults instead" },
  audit: { type: "boolean", conflicts: ["alarms", "lines"], describe: "Export who did what instead" },
  "local-time": { type: "boolean", default: false, describe: "Write the times in this computer's zone, not in UTC" },
  output: { ...text("The file to write, instead of standard output"), alias: "o" },
  force,
} as const;

export function historyCommands(commands: Argv): Argv {
  return commands
    .command("export", "Write the changes of lines, the alarms or the audit as CSV", options, async (args) =>
      (await import("./export.ts")).exportHistory(args),
    )
    .demandCommand(1, "name what to do with the history: export");
}
