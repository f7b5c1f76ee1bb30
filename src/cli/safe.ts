import { loadConfig } from "../config/config.ts";
import { Failure } from "../failure.ts";
import { makeSafe } from "../io/io.ts";

/** For a service manager, after any stop. A card that a server holds is refused, and the others are still served. */
export function safe({ config, sysfs }: { config: string; sysfs: string }): void {
  const { cards, dataDir } = loadConfig(config);
  const failures: string[] = [];
  for (const card of cards) {
    try {
      makeSafe(card, { dataDir, sysfs });
      console.log(`${card.name}: the outputs are safe`);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      failures.push(error.message);
    }
  }
  if (failures.length > 0) throw new Failure(failures.join("\n"));
}
