/** The server's end of the socket for `reload`. */
import { once } from "node:events";
import { rmSync } from "node:fs";
import { connect, createServer, type Socket } from "node:net";
import { codeOf, messageOf } from "../common/failure.ts";
import type { Log } from "../common/log.ts";
import { inSlices } from "../common/scheduler.ts";
import { answerOf, LISTS, MAX_REQUEST_BYTES, requestSchema, SIGN_OF_LIFE_MS } from "./protocol.ts";
import type { Answer, Reply, Request } from "./protocol.ts";
import { listenersOf, makeSocketFolder, socketIn } from "./socketPaths.ts";

const MAX_CONNECTIONS = 64;
const REQUEST_MS = 30_000;
const LINES_PER_REPLY = 100;

/** `isWanted` turns false when the command has gone. */
export type Handler = (request: Request, isWanted: () => boolean) => Promise<Answer>;

const remove = (folder: string): void => rmSync(folder, { recursive: true, force: true });

/** Removes the folders that killed servers of this file and this user have left. */
function removeStaleFolders(configPath: string): void {
  for (const { folder, uid } of listenersOf(configPath)) {
    if (uid !== process.geteuid?.()) continue;
    const probe = connect(socketIn(folder), () => probe.destroy());
    probe.on("error", (error) => codeOf(error) === "ECONNREFUSED" && remove(folder));
  }
}

/** Gives undefined if no whole line comes. */
function firstLine(socket: Socket): Promise<string | undefined> {
  return new Promise((resolve) => {
    let text = "";
    socket.setEncoding("utf8").setTimeout(REQUEST_MS, () => socket.destroy());
    socket.on("close", () => resolve(undefined));
    socket.on("data", (chunk: string) => {
      text += chunk;
      if (text.length > MAX_REQUEST_BYTES) socket.destroy();
      else if (text.includes("\n")) resolve(text.slice(0, text.indexOf("\n")));
    });
  });
}

function requestIn(line: string): Request | undefined {
  try {
    return requestSchema.parse(JSON.parse(line));
  } catch {
    return undefined;
  }
}

async function serve(socket: Socket, handle: Handler): Promise<void> {
  const send = (reply: Reply): boolean => socket.writable && socket.write(`${JSON.stringify(reply)}\n`);
  const line = await firstLine(socket.on("error", () => undefined));
  if (line === undefined) return;
  const request = requestIn(line);
  const signs = setInterval(() => send({}), SIGN_OF_LIFE_MS).unref();
  const answer =
    request === undefined
      ? answerOf("refused", { errors: ["the running server is of another release than this command; restart it"] })
      : await handle(request, () => socket.writable);
  clearInterval(signs);
  for (const list of LISTS) await inSlices(answer[list], LINES_PER_REPLY, (some) => [send({ [list]: some })]);
  send({ outcome: answer.outcome });
  socket.end();
}

/** It listens until the process ends. A server that cannot listen says so, and runs without. */
export async function listenForReloads(
  { configPath, isSimulation }: { configPath: string; isSimulation: boolean },
  handle: Handler,
  log: Log,
): Promise<void> {
  try {
    removeStaleFolders(configPath);
    const folder = makeSocketFolder(configPath, isSimulation);
    process.once("exit", () => remove(folder));
    const server = createServer((socket) => void serve(socket, handle));
    server.maxConnections = MAX_CONNECTIONS;
    await once(server.listen(socketIn(folder)).unref(), "listening");
    server.on("error", (error) => log.warn(`the socket for reloads: ${error.message}`));
  } catch (error) {
    log.warn(`"pcidio-opcua reload" will not find this server (${messageOf(error)}); give it a /dev/shm to write to`);
  }
}
