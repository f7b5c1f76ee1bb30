const MB = 2 ** 20;

/** What the server advertises in ServerCapabilities, and holds clients to. docs/security.md lists them. */
export const LIMITS = {
  sessions: 100,
  connections: 200,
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
  /** In all queues together, where an event counts once for each field. A value takes about 300 bytes. */
  queuedValues: 600_000,
  minIntervalMs: 1,
  notificationsPerPublish: 10_000,
  eventFilterClauses: 200,
  continuationPoints: 100,
  nodesPerRequest: 10_000,
  /** So that the answer fits a message. */
  nodesPerBrowse: 2000,
  /** More than every line of twelve cards, and half of what the scan thread can hold. */
  nodesPerWrite: 2048,
  methodsPerCall: 100,
  messageBytes: 4 * MB,
  stringBytes: MB,
  arrayLength: 65_535,
  /** Past either, a connection is not read until it has caught up. */
  unansweredRequests: 500,
  backlogBytes: 8 * MB,
} as const;
