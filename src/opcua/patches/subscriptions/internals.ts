/** The private members of node-opcua's items and subscriptions that our patches use. */
import type { EventEmitter } from "node:events";
import {
  MonitoredItem,
  Subscription,
  type AttributeIds,
  type BaseNode,
  type DataValue,
  type EventFilter,
  type IEventData,
  type MonitoredItemCreateRequest,
  type MonitoringMode,
  type NodeId,
  type NumericRange,
  type ServerSession,
  type StatusCode,
  type SubscriptionState,
  type TimestampsToReturn,
} from "node-opcua";

export type Listener = (...args: unknown[]) => void;

export interface Item {
  node: (BaseNode & EventEmitter) | null;
  itemToMonitor: { nodeId: NodeId; attributeId: AttributeIds; indexRange: NumericRange };
  monitoredItemId: number;
  monitoringMode: MonitoringMode;
  samplingInterval: number;
  clientHandle: number;
  filter: Partial<EventFilter> | null;
  timestampsToReturn: TimestampsToReturn;
  queueSize: number;
  discardOldest: boolean;
  queue: object[];
  silentInitialValue?: boolean;
  oldDataValue: DataValue;
  /** Undefined once the item is deleted. */
  $subscription?: SubscriptionInternals;
  /** An array in node-opcua. Only our patches use it. */
  _linkedItems?: Set<number>;
  addLinkItem: (this: Item, id: number) => StatusCode;
  removeLinkItem: (this: Item, id: number) => StatusCode;
  _triggeredNotifications?: object[];
  _samplingId?: string;
  _value_changed_callback: Listener | null;
  _attribute_changed_callback: Listener | null;
  _on_opcua_event_received_callback: Listener | null;
  _semantic_changed_callback: Listener | null;
  _on_node_disposed_listener: Listener | null;
  setNode: (this: Item, node: BaseNode) => void;
  terminate(): void;
  dispose: (this: Item) => void;
  recordValue(value: DataValue, evenIfUnchanged: boolean): boolean;
  resendInitialValue: (this: Item) => Promise<void>;
  triggerLinkedItems: (this: Item) => void;
  _getSession: (this: Item) => ServerSession | null;
  _adjust_queue_to_match_new_queue_size: (this: Item) => void;
  _start_sampling: (this: Item, withInitialValue: boolean) => void;
  _stop_sampling: (this: Item) => void;
  _set_timer: (this: Item) => void;
  _clear_timer: (this: Item) => void;
  _on_sampling_timer(): void;
  _on_opcua_event(event: IEventData): void;
  _enqueue_notification: (this: Item, notification: object) => void;
  _setOverflowBit: (this: Item, notification: object) => void;
}

export interface PublishEngine {
  pendingPublishRequestCount: number;
  feedReadySubscriptions(): void;
}

interface SentMessage {
  notificationData: { monitoredItems?: object[]; events?: object[] }[] | null;
}

export interface SubscriptionInternals {
  id: number;
  $session?: ServerSession;
  subscriptionDiagnostics: { eventQueueOverflowCount: number };
  _sent_notification_messages: SentMessage[];
  state: SubscriptionState;
  publishingInterval: number;
  publishingEnabled: boolean;
  maxNotificationsPerPublish: number;
  monitoredItems: Map<number, Item>;
  globalCounter: { totalMonitoredItemCount: number };
  /** Each session has one. All subscriptions without a session share one. */
  publishEngine?: PublishEngine | null;
  readonly pendingNotificationsCount: number;
  readonly hasUncollectedMonitoredItemNotifications: boolean;
  _keep_alive_counter: number;
  once(event: "terminated", listener: () => void): void;
  preCreateMonitoredItem: (
    this: SubscriptionInternals,
    finder: unknown,
    timestamps: unknown,
    request: MonitoredItemCreateRequest,
  ) => unknown;
  terminate(): void;
  resendInitialValues: (this: SubscriptionInternals) => Promise<void>;
  process_subscription: (this: SubscriptionInternals) => void;
  _tick: (this: SubscriptionInternals) => void;
  _harvestMonitoredItems: (this: SubscriptionInternals) => void;
  _addNotificationMessage: (this: SubscriptionInternals, notification: object, monitoredItemId?: number) => void;
  /** The notifications that have left their queues. */
  _pending_notifications: { push(entry: object): void };
  publishIntervalCount: number;
  _detachMonitoredItem: (this: SubscriptionInternals, monitoredItemId: number) => unknown;
}

/** A field of ours on each item. A WeakMap of that many entries would make each garbage collection slow. */
export class ItemField<Value> {
  readonly #key = Symbol();

  get(item: Item): Value | undefined {
    return (item as unknown as Record<symbol, Value | undefined>)[this.#key];
  }

  set(item: Item, value: Value | undefined): void {
    (item as unknown as Record<symbol, Value | undefined>)[this.#key] = value;
  }
}

export const itemPrototype = MonitoredItem.prototype as unknown as Item;
export const subscriptionPrototype = Subscription.prototype as unknown as SubscriptionInternals;
