/** What the server advertises in ServerCapabilities, and holds clients to. */
export const LIMITS = {
  sessions: 100,
  subscriptionsPerSession: 20,
  monitoredItems: 200_000,
  /** The stack's own ceiling. */
  queueSize: 5000,
  minIntervalMs: 1,
  notificationsPerPublish: 10_000,
  /** More than every line of twelve cards, and half of what the scan thread can hold. */
  nodesPerWrite: 2048,
  methodsPerCall: 100,
} as const;
