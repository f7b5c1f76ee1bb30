/** The command's end of the socket for `reload`. */
import { once } from "node:events";
import { existsSync } from "node:fs";
import { connect, type Socket } from "node:net";
import { codeOf, Failure, messageOf, Mistake } from "../common/failure.ts";
import { answerOf, LISTS, replySchema, type Answer, type Request } from "./protocol.ts";
import { listenersOf, socketIn, type Listener } from "./socketPaths.ts";

/** A server that is starting on a slow machine sends no sign of life for a while. */
const SILENCE_MS = 60_000;

export interface Server extends Listener {
  /** Undefined for the server of another user. */
  socket: Socket | undefined;
}

/** Gives undefined for a folder whose server has gone. */
async function reach(listener: Listener): Promise<Server | undefined> {
  const user = process.geteuid?.();
  if (user !== 0 && user !== listener.uid)
    return existsSync(`/proc/${listener.pid}`) ? { ...listener, socket: undefined } : undefined;
  const socket = connect(socketIn(listener.folder));
  try {
    await once(socket, "connect");
    return { ...listener, socket: socket.on("error", () => undefined) };
  } catch (error) {
    if (codeOf(error) === "ECONNREFUSED" || codeOf(error) === "ENOENT") return undefined;
    throw new Failure(`cannot reach the server with process id ${listener.pid}: ${messageOf(error)}`);
  }
}

/** The real server of the file, or its simulation if only that runs or is asked for. */
export async function findServer(file: string, wantsSimulation: boolean): Promise<Server & { socket: Socket }> {
  const running = (await Promise.all(listenersOf(file).map(reach))).filter((each) => each !== undefined);
  const isSimulation = wantsSimulation || running.every((each) => each.isSimulation);
  const ofKind = running.filter((each) => each.isSimulation === isSimulation);
  const [first, ...others] = ofKind.flatMap(({ socket, ...rest }) => (socket ? { ...rest, socket } : []));
  if (first !== undefined && others.length === 0) return first;
  const list = ofKind.map(({ pid, uid }) => `process ${pid} of user ${uid}`).join(", ");
  if (first !== undefined) throw new Mistake(`several servers run from ${file} (${list}); stop all but one`);
  if (ofKind.length > 0)
    throw new Mistake(`the server of ${file} is ${list}; run this command as that user, or as root`);
  throw new Failure(
    `no ${wantsSimulation ? "simulation" : "server"} runs from ${file}; name the file that "serve --config" was given`,
  );
}

/** `readline` would also end a line at U+2028, which JSON leaves in a text. */
async function* linesOf(socket: Socket): AsyncGenerator<string> {
  let rest = "";
  for await (const chunk of socket.setEncoding("utf8")) {
    const lines = (rest + (chunk as string)).split("\n");
    rest = lines.pop() ?? "";
    yield* lines;
  }
}

export async function ask({ socket, pid }: Server & { socket: Socket }, request: Request): Promise<Answer> {
  let fault = "ended before it answered";
  socket.setTimeout(SILENCE_MS, () => {
    fault = `has not answered for ${SILENCE_MS / 1000} s`;
    socket.destroy();
  });
  socket.write(`${JSON.stringify(request)}\n`);
  const answer = answerOf("failed");
  try {
    for await (const line of linesOf(socket)) {
      const reply = replySchema.parse(JSON.parse(line));
      for (const list of LISTS) answer[list].push(...(reply[list] ?? []));
      if (reply.outcome !== undefined) return { ...answer, outcome: reply.outcome };
    }
  } catch (error) {
    // A server that is killed resets the connection.
    if (codeOf(error) === undefined) fault = "gave an answer of another release";
  }
  throw new Failure(`the server (process ${pid}) ${fault}; its log tells whether it has taken the file`);
}
