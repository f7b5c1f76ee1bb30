/** The patches for the order of service and the delivery of changes. */
import type { Patch } from "./patch.ts";

export const SCHEDULING = {
  slicedBrowsing: {
    reason: "One large request would block the event loop, and delay the heartbeats of other clients.",
    test: ["test/opcua/patches/behaviour.test.ts", "other work runs during a long %s"],
  },
  flowControl: {
    reason: "node-opcua keeps every request that arrives and every answer that is not read, with no limit.",
    test: ["test/opcua/badInput.test.ts", "a client that sends and never reads is no longer read"],
  },
  subscriberCount: {
    reason: "Only for speed. A variable with no subscriber can skip changes, and this count is fast to read.",
    benchmarks: ["batches"],
  },
  itemRequestOrder: {
    reason: "node-opcua starts a request while a long one for items still runs, so a later write could come first.",
    test: ["test/opcua/orderOfService.test.ts", "a crowd of items is modified, enabled and resent in slices"],
  },
  itemFeeds: {
    reason: "node-opcua hands a change to all its items at once, so many subscribers would block the event loop.",
    test: ["test/opcua/orderOfService.test.ts", "a write is answered before a crowd of subscribers has its changes"],
  },
  scheduledPolling: {
    reason: "node-opcua polls all items of one interval without a pause.",
    test: ["test/opcua/orderOfService.test.ts", "a write is answered while a crowd of items is polled"],
  },
  slicedItemWork: {
    reason: "node-opcua deletes or resends all items of a subscription without a pause.",
    test: ["test/opcua/orderOfService.test.ts", "a write is answered while a crowd of items is deleted"],
  },
  scheduledPublishing: {
    reason:
      "node-opcua empties all queues at once, and then sends messages of any size for as long as it has requests.",
    test: ["test/opcua/patches/behaviour.test.ts", "one Publish response holds a limited number of batches"],
  },
  slicedReads: {
    reason: "node-opcua reads all nodes without a pause, and copies every large value before it refuses the response.",
    test: ["test/opcua/orderOfService.test.ts", "a long Read is served in slices, with each result in its place"],
  },
  slicedItemServices: {
    reason: "node-opcua modifies, enables and disables all items of a request without a pause.",
    test: ["test/opcua/orderOfService.test.ts", "a crowd of items is modified, enabled and resent in slices"],
  },
  deferredItems: {
    reason: "node-opcua decodes 10,000 items without a pause.",
    test: ["test/opcua/orderOfService.test.ts", "the items of a large request are decoded in slices"],
  },
  elementLimit: {
    reason: "node-opcua limits each array but not their sum, so one message could take seconds to decode.",
    test: ["test/opcua/orderOfService.test.ts", "a message with too many elements costs only its connection"],
  },
  filterBudget: {
    reason: "node-opcua has no limit on all event filters together, so one client could fill the memory.",
    test: [
      "test/opcua/orderOfService.test.ts",
      "the event filters of a session have a budget, which deleted items give back",
    ],
  },
  lazyDiagnostics: {
    reason: "node-opcua makes over a hundred nodes for each login, without a pause.",
    test: [
      "test/opcua/patches/directReads.test.ts",
      "a subscription's diagnostics get their members when a client looks for them",
    ],
  },
  sharedValues: {
    reason: "node-opcua copies a value for each item, so full queues make each garbage collection long.",
    test: ["test/opcua/patches/valueNotification.test.ts", "an item's queue marks a shared value at an overflow"],
  },
  directReads: {
    reason: "Only for speed. A Read of our values is served from its bytes, with few objects.",
    benchmarks: ["readOneP50", "readAllP50"],
  },
  badValueCopies: {
    reason:
      "node-opcua does not copy a Bad value for a Read, so one client's Read took its timestamps from all others.",
    test: ["test/opcua/patches/directReads.test.ts", "a Read without timestamps leaves those of a Bad value"],
  },
  transferLimits: {
    reason: "node-opcua lets a session take over any number of subscriptions.",
    test: ["test/opcua/orderOfService.test.ts", "a transfer keeps to the limit of subscriptions in a session"],
  },
} satisfies Record<string, Patch>;
