// Loaded into a server with --expose-gc. At SIGUSR2 it prints how many of our nodes were removed, and how many of those
// are still in memory.
import { isMainThread } from "node:worker_threads";

if (isMainThread) {
  const { prototype } = (await import("node-opcua-address-space/dist/impl/namespace_impl.js")).NamespaceImpl;
  const { _deleteNode: deleteNode } = prototype;
  const removed = [];
  prototype._deleteNode = function (node) {
    if (node.nodeId.namespace === 2) removed.push(new WeakRef(node));
    deleteNode.call(this, node);
  };
  process.on("SIGUSR2", () => {
    globalThis.gc();
    process.stderr.write(`removed ${removed.length} kept ${removed.filter((each) => each.deref()).length}\n`);
  });
}
