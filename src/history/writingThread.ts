/** The only thread that writes the file. It does nothing else, so no query delays it. */
import { workerData } from "node:worker_threads";
import type { Batch } from "./backlog.ts";
import type { WriterSetup } from "./model.ts";
import { answerRequests } from "./thread.ts";
import { Writer, type Outcome } from "./writer.ts";

export type WriteRequest = { batch: Batch; isFirst: boolean } | "close";

const writer = new Writer(workerData as WriterSetup);

answerRequests((request: WriteRequest): Outcome => {
  if (request !== "close") return writer.store(request.batch, request.isFirst);
  writer.close();
  return { isStored: true, isReplaced: false, trouble: undefined };
});
