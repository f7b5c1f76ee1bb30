const MB = 2 ** 20;

/** What the server advertises in ServerCapabilities, and holds clients to. docs/security.md lists them. */
export const LIMITS = {
  sessions: 100,
  connections: 200,
  /** That the server opens to one client. */
  reverseConnections: 10,
  subscriptionsPerSession: 20,
  /** Those that outlive their session, and wait for a transfer. */
  orphanedSubscriptions: 200,
  /** So that every subscription outlasts a short break in the network, whatever its client asked for. */
  minSubscriptionLifeMs: 60_000,
  monitoredItems: 200_000,
  monitoredItemsPerSession: 50_000,
  monitoredItemsPerSubscription: 20_000,
  /** The stack's own ceiling. */
  queueSize: 5000,
  /** In all queues together, where an event counts once for each field. A value takes 60 to 300 bytes. */
  queuedValues: 600_000,
  minIntervalMs: 1,
  diagnosticsIntervalMs: 1000,
  notificationsPerPublish: 10_000,
  /** In one message, counted as in the queues. So a message takes a few milliseconds to encode. */
  valuesPerPublish: 4000,
  /** Of `Card0.Changes`. A full batch of a 96H takes 3.6 kB, and so many of them stay under 1 MB. */
  changesPerBatch: 128,
  batchesPerPublish: 250,
  /** For each event item, the calls of ConditionRefresh whose events are not all in its queue yet. */
  waitingRefreshes: 3,
  eventFilterClauses: 200,
  eventFilterBytes: 32_768,
  /** Of all event filters together. Ten links of SetTriggering, or 500 bytes of a filter, count as one more clause. */
  clauses: 200_000,
  clausesPerSession: 50_000,
  /** Of one pattern of the Like operator, and of all in a filter. The work is their length times that of the text. */
  patternLength: 256,
  patternsLength: 1024,
  literalLength: 1024,
  pathElements: 128,
  continuationPoints: 100,
  nodesPerRequest: 10_000,
  /** Of our own nodes in a Read, so many are read from the same scan. That is every line and tag of twelve cards. */
  nodesReadTogether: 2500,
  /** So that the answer fits a message. */
  nodesPerBrowse: 2000,
  /** More than every line of twelve cards, and half of what the scan thread can hold. */
  nodesPerWrite: 2048,
  methodsPerCall: 100,
  nodesPerHistoryRead: 200,
  /** For each session. A new one pushes out the oldest. */
  historyContinuationPoints: 200,
  /** Values or events of one node, and values of all the nodes of a response. */
  historyPage: 10_000,
  historyResponse: 20_000,
  /** Of all the events of a response. */
  historyEventFields: 50_000,
  historyEventBytes: 2 * MB,
  messageBytes: 4 * MB,
  stringBytes: MB,
  arrayLength: 65_535,
  /** Of one message: the elements of all its arrays, and its nested values. */
  elementsPerMessage: 250_000,
  /** Past either, a connection is not read until it has caught up. */
  unansweredRequests: 500,
  backlogBytes: 8 * MB,
} as const;
