/** Work on the address space that a start does at once, and a reload in slices. */
import type { IAddressSpace } from "node-opcua";
import { hasTimeLeft, WorkQueue } from "../../common/scheduler.ts";

/** It yields wherever other work may run. The address space is sound at each of those points. */
export type Steps = Generator<void, void>;

/**
 * Runs work that adds or removes nodes. node-opcua would make each node a JavaScript property of its parent, which is
 * slow in a large folder. And a tag with the name of one of its own properties would be taken for that.
 */
export function edit<Result>(addressSpace: IAddressSpace, work: () => Result): Result {
  const { isFrugal } = addressSpace;
  addressSpace.isFrugal = true;
  try {
    return work();
  } finally {
    addressSpace.isFrugal = isFrugal;
  }
}

export function runAtOnce(addressSpace: IAddressSpace, steps: Steps): void {
  edit(addressSpace, () => {
    while (steps.next().done !== true);
  });
}

/** It leaves the rest undone when `signal` says that the server stops. */
export async function runInSlices(addressSpace: IAddressSpace, steps: Steps, signal?: AbortSignal): Promise<void> {
  const queue = new WorkQueue("alarms");
  const slice = (): boolean => {
    while (steps.next().done !== true) if (!hasTimeLeft()) return true;
    return false;
  };
  do await queue.turn();
  while (signal?.aborted !== true && edit(addressSpace, slice));
}
