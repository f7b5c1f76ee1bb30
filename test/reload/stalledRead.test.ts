/** A reload whose I/O list never arrives, as on a network share that hangs. A pipe stands for it. */
import { execFileSync } from "node:child_process";
import { closeSync, constants, openSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { configSource } from "../../src/cli/servedConfig.ts";
import { atCleanup, cleanUp, configFile, serve, temporaryFolder, until } from "../rig/process.ts";
import { reload } from "../rig/reload.ts";

afterEach(cleanUp);

function plant() {
  const folder = temporaryFolder();
  const list = join(folder, "list.csv");
  const mend = () => {
    rmSync(list, { force: true });
    writeFileSync(list, "Line,Tag\nP1B0,Door\n");
  };
  /** Starts a read, and waits until it hangs. */
  const stall = async (read: () => Promise<unknown>) => {
    rmSync(list);
    execFileSync("mkfifo", [list]);
    const ended = read().catch(() => "failed");
    const writer = await until(() => {
      try {
        return openSync(list, constants.O_WRONLY | constants.O_NONBLOCK);
      } catch {
        return undefined;
      }
    });
    atCleanup(() => closeSync(writer));
    return { ended };
  };
  mend();
  return { configPath: configFile([{ model: "24H", ioList: "list.csv" }], {}, folder), mend, stall };
}

test("a read that hangs does not keep the server from exiting", async () => {
  const { configPath, stall } = plant();
  const server = await serve(configPath);
  await stall(() => reload(configPath));
  expect(await server.stop()).toMatchObject({ code: 0, stderr: expect.stringContaining("with the outputs safe") });
});

test("a mended file is read beside a read that hangs, and a fifth read is refused", async () => {
  const { configPath, mend, stall } = plant();
  const source = configSource({ configPath, isSimulation: false, port: undefined, webPort: undefined });
  const read = () => source.read(configPath);
  const stalled = [await stall(read)];
  mend();
  expect((await read()).cards[0].lines.flatMap(({ tag }) => tag ?? [])).toEqual(["Door"]);
  while (stalled.length < 4) stalled.push(await stall(read));
  await expect(read()).rejects.toThrow("4 earlier reads");
  await cleanUp();
  await Promise.all(stalled.map(({ ended }) => ended));
});
