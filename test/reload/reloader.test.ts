/** The queue of reloads. Each one here ends at its file, so the plant is never reached. */
import { setImmediate as pass } from "node:timers/promises";
import { Failure } from "../../src/common/failure.ts";
import { PROTOCOL_VERSION } from "../../src/reload/protocol.ts";
import { Reloader } from "../../src/reload/reloader.ts";

function reloaderWithBadFile() {
  const read: string[] = [];
  const source = {
    configPath: "plant.yaml",
    read(file: string) {
      read.push(file);
      return Promise.reject(new Failure(`${file} is wrong`));
    },
  };
  const reloader = new Reloader({} as any, { plant: { io: { cards: [] } }, interfaces: [], source } as any);
  const ask = (file: string) =>
    reloader.reload({ version: PROTOCOL_VERSION, file, user: "tester", isDryRun: true }, () => true);
  return { reloader, read, ask };
}

test("eight reloads wait for the start and keep their order, and a ninth is refused at once", async () => {
  const { reloader, read, ask } = reloaderWithBadFile();
  const files = [..."abcdefgh"];
  const waiting = files.map(ask);
  expect(await ask("i")).toMatchObject({ outcome: "refused", errors: [expect.stringMatching(/^8 reloads are/)] });
  await pass();
  expect(read).toEqual([]);

  reloader.start();
  await Promise.all(waiting);
  expect((await ask("j")).errors).toEqual(["j is wrong"]);
  expect(read).toEqual([...files, "j"]);
});

test("a stop ends a reload that waits for the start, before it reads its file", async () => {
  const { reloader, read, ask } = reloaderWithBadFile();
  const waiting = ask("a");
  await reloader.stop();
  expect([(await waiting).outcome, read]).toEqual(["stopping", []]);
});
