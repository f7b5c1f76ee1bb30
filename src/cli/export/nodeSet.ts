import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Alarms } from "../../alarms/alarms.ts";
import type { Config } from "../../config/config.ts";
import { Io } from "../../io/io.ts";
import { createLog } from "../../common/log.ts";

/** Simulators stand in for the cards, so it works on any machine and beside a running server. */
export async function nodeSet({ scan, cards, history }: Config): Promise<string> {
  const { instanceNodeSet } = await import("../../opcua/nodes/instanceNodeSet.ts");
  const dataDir = mkdtempSync(join(tmpdir(), "pcidio-opcua-"));
  try {
    const io = new Io({ ...scan, virtualClock: true }, cards, { dataDir, sysfs: "", standIn: true });
    const alarms = new Alarms(io, dataDir, await createLog({ level: "error", format: "text" }));
    return await instanceNodeSet(io, alarms, history, () => io.start()).finally(async () => {
      io.close("clean");
      alarms.close();
      // A write that is still under way would put a file into the folder while it is being removed.
      await io.disk.drained();
    });
  } finally {
    rmSync(dataDir, { recursive: true, force: true });
  }
}
