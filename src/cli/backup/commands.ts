/** The arguments of `backup` and `restore`. Each loads its own code, which no other command needs. */
import type { Argv } from "yargs";
import { force, requiredConfig as config } from "../options.ts";

export function backupCommands(parser: Argv): Argv {
  return parser
    .command(
      "backup",
      "Save the configuration and all that the server stores, also while it runs",
      {
        config,
        output: { type: "string", alias: "o", requiresArg: true, demandOption: true, describe: "The .tar.gz to write" },
        history: { type: "boolean", default: true, describe: "Include the history; --no-history leaves it out" },
        force,
      },
      async (args) => (await import("./backup.ts")).backup(args),
    )
    .command(
      "restore <backup>",
      "Put a backup in place, while no server runs",
      (command) =>
        command.positional("backup", { type: "string", demandOption: true }).options({
          config: { ...config, describe: "The configuration file. If it does not exist, the backup's is written" },
          force: { ...force, describe: "Move the present data aside, and restore" },
        }),
      async (args) => (await import("./restore.ts")).restore(args),
    );
}
