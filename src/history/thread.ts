/** A worker thread that answers requests. It starts at the first one, and again after it has died. */
import { extname } from "node:path";
import { parentPort, Worker } from "node:worker_threads";
import { messageOf } from "../common/failure.ts";

type Reply<Answer> = { id: number; answer: Answer } | { id: number; error: string };

interface Running<Answer> {
  worker: Worker;
  waiting: Map<number, PromiseWithResolvers<Answer>>;
}

export class Thread<Request, Answer> {
  readonly #url: URL;
  readonly #workerData: () => unknown;
  #running: Running<Answer> | undefined;
  readonly #idle: NodeJS.Timeout | undefined;
  #lastId = 0;

  /** `name` is that of a module beside this one. After `idleMs` with no request it ends, and frees its memory. */
  constructor(name: string, workerData: () => unknown, idleMs?: number) {
    if (idleMs !== undefined)
      this.#idle = setTimeout(() => this.#running?.waiting.size || void this.stop(), idleMs).unref();
    this.#url = new URL(`./${name}${extname(import.meta.url)}`, import.meta.url);
    this.#workerData = workerData;
  }

  #start(): Running<Answer> {
    const worker = new Worker(this.#url, {
      workerData: this.#workerData(),
      // Node 22 calls node:sqlite experimental.
      execArgv: ["--disable-warning=ExperimentalWarning"],
      resourceLimits: { maxYoungGenerationSizeMb: 3, maxOldGenerationSizeMb: 128 },
    });
    const running: Running<Answer> = { worker, waiting: new Map() };
    worker.on("message", (reply: Reply<Answer>) => {
      const request = running.waiting.get(reply.id);
      running.waiting.delete(reply.id);
      this.#idle?.refresh();
      if ("error" in reply) request?.reject(new Error(reply.error));
      else request?.resolve(reply.answer);
    });
    const end = (reason: unknown): void => {
      if (this.#running === running) this.#running = undefined;
      for (const { reject } of running.waiting.values()) reject(new Error(`its thread ended: ${messageOf(reason)}`));
    };
    worker.on("error", end).on("exit", end);
    return running;
  }

  async ask(request: Request): Promise<Answer> {
    const { worker, waiting } = (this.#running ??= this.#start());
    const reply = Promise.withResolvers<Answer>();
    waiting.set(++this.#lastId, reply);
    worker.postMessage({ id: this.#lastId, request });
    return reply.promise;
  }

  async stop(): Promise<void> {
    const running = this.#running;
    this.#running = undefined;
    await running?.worker.terminate();
  }
}

/** The thread's side. */
export function answerRequests(answer: (request: never) => unknown): void {
  const reply = async ({ id, request }: { id: number; request: never }): Promise<void> => {
    try {
      parentPort?.postMessage({ id, answer: await answer(request) });
    } catch (error) {
      parentPort?.postMessage({ id, error: messageOf(error) });
    }
  };
  parentPort?.on("message", (message: Parameters<typeof reply>[0]) => void reply(message));
}
