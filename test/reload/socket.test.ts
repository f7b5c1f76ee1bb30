/** How the command finds its server, with no plant behind the socket. */
import { once } from "node:events";
import { mkdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { answerOf } from "../../src/reload/protocol.ts";
import { findServer } from "../../src/reload/socketClient.ts";
import { listenersOf, makeSocketFolder, socketIn } from "../../src/reload/socketPaths.ts";
import { listenForReloads } from "../../src/reload/socketServer.ts";
import { atCleanup, cleanUp, start, temporaryFolder, until } from "../rig/process.ts";
import { reload, reloaded } from "../rig/reload.ts";

afterEach(cleanUp);

function plantFile(folder = temporaryFolder()) {
  const path = join(folder, "plant.yaml");
  writeFileSync(path, "");
  atCleanup(() => listenersOf(path).forEach((each) => rmSync(each.folder, { recursive: true })));
  return path;
}

const listen = (configPath: string, changes: string[], isSimulation = false) =>
  listenForReloads({ configPath, isSimulation }, async () => answerOf("applied", { changes }), console as any);

test("a server is found by a long path and by a link, and a long answer comes whole", async () => {
  const deep = join(temporaryFolder(), "a".repeat(200), "b".repeat(200));
  mkdirSync(deep, { recursive: true });
  const [file, link] = [plantFile(deep), join(temporaryFolder(), "link.yaml")];
  symlinkSync(file, link);
  const changes = Array.from({ length: 5000 }, (_, at) => `Rührwerk\u2028${at}`);
  await listen(link, changes);
  expect([await reloaded(file), await reloaded(link)]).toEqual([changes, changes]);
  await expect(reload(plantFile())).rejects.toMatchObject({ exitCode: 1 });
});

test("a killed server's socket is no server, and the next start removes it", async () => {
  const file = plantFile();
  const script = "net.createServer().listen(process.argv[1], () => process.kill(process.pid, 9))";
  await start(["-e", script, socketIn(makeSocketFolder(file, false))], [process.execPath]).ended;
  await expect(reload(file)).rejects.toThrow("no server runs from");
  await listen(file, ["new"]);
  expect(await reloaded(file)).toEqual(["new"]);
  await until(() => listenersOf(file).length === 1);
});

test("the real server comes before its simulation, and two real ones are refused", async () => {
  const file = plantFile();
  await listen(file, ["simulated"], true);
  expect(await reloaded(file)).toEqual(["simulated"]);
  await listen(file, ["real"]);
  expect(await reloaded(file)).toEqual(["real"]);
  const { isSimulation, socket } = await findServer(file, true);
  socket.destroy();
  expect(isSimulation).toBe(true);
  await listen(file, ["another"]);
  await expect(reload(file)).rejects.toMatchObject({ exitCode: 2, message: expect.stringContaining("several") });
});

test("a request of another release is refused, and one that is too long is cut off", async () => {
  const file = plantFile();
  await listen(file, []);
  const answerTo = async (text: string) => {
    let answer = "";
    const socket = connect(socketIn(listenersOf(file)[0].folder)).on("data", (chunk) => (answer += chunk));
    socket.write(text);
    await once(socket, "close").catch(() => undefined);
    return answer;
  };
  expect(await answerTo('{"version":2}\n')).toMatch(/another release.*"refused"/s);
  expect(await answerTo("x".repeat(40_000))).toBe("");
});
