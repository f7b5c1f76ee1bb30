/** The patches that make each monitored item take its news in its session's turn, and not when the node has it. */
import { AttributeIds, makeAttributeEventName, type DataValue, type IEventData } from "node-opcua";
import { NAMESPACE } from "../../namespaces.ts";
import { applyPatch, replaces, uses } from "../apply.ts";
import { BATCH_WEIGHT, isBatches } from "../batches.ts";
import { sampleItem } from "../samples.ts";
import { EventDelivery } from "./eventDelivery.ts";
import { ItemField, itemPrototype, type Item, type Listener } from "./internals.ts";
import { openFeed, shareListener } from "./nodeFeeds.ts";
import { ValueDelivery } from "./valueDelivery.ts";

/** An event takes as much memory as this many values. */
const EVENT_WEIGHT = 10;

/** What an item holds on its node. Each function lets go of one thing. */
interface Holdings {
  delivery?: ValueDelivery | EventDelivery;
  releaseFeed?: () => void;
  releaseSemantics?: () => void;
  releaseDisposal?: () => void;
}

const holdings = new ItemField<Holdings>();
/** True while an item is being started. node-opcua stops it first, but it must keep its place in the feed. */
let isStarting = false;

export function eventDeliveryOf(item: Item): EventDelivery | undefined {
  const delivery = holdings.get(item)?.delivery;
  return delivery instanceof EventDelivery ? delivery : undefined;
}

/** The listener that node-opcua has just added, with the name of its event. An item that polls has none. */
function listenerOf(item: Item): [string, Listener | null] {
  const { attributeId } = item.itemToMonitor;
  if (attributeId === AttributeIds.Value) return ["value_changed", item._value_changed_callback];
  if (attributeId === AttributeIds.EventNotifier) return ["event", item._on_opcua_event_received_callback];
  return [makeAttributeEventName(attributeId), item._attribute_changed_callback];
}

function stopDelivery(held: Holdings): void {
  held.delivery?.close();
  held.releaseFeed?.();
  held.delivery = held.releaseFeed = undefined;
}

function startDelivery(item: Item, held: Holdings): void {
  const { node, _semantic_changed_callback: onSemantics } = item;
  if (node === null) return;
  if (onSemantics !== null) held.releaseSemantics = shareListener(node, "semantic_changed", onSemantics);
  const [event, listener] = listenerOf(item);
  if (listener === null) {
    stopDelivery(held);
    return;
  }
  node.removeListener(event, listener);
  if (held.delivery instanceof ValueDelivery) held.delivery.restart();
  if (held.delivery !== undefined) return;
  if (event === "event") {
    const [feed, releaseFeed] = openFeed<IEventData>(node, event, EVENT_WEIGHT);
    Object.assign(held, { releaseFeed, delivery: new EventDelivery(item, feed) });
  } else {
    const [feed, releaseFeed] = openFeed<DataValue>(node, event, isBatches(item.itemToMonitor) ? BATCH_WEIGHT : 1);
    Object.assign(held, { releaseFeed, delivery: new ValueDelivery(item, feed) });
  }
}

/** A read brings a line's statistic up to date. If that were the item's first read, the item would get the value twice. */
function bringUpToDate({ node, itemToMonitor: { nodeId, attributeId } }: Item): void {
  const isFetched = node !== null && Reflect.get(node, "_timestamped_get_func") !== undefined;
  if (isFetched && nodeId.namespace === NAMESPACE.instances && attributeId === AttributeIds.Value)
    node.readAttribute(null, attributeId);
}

/** After the patch `immediateItemStart`, with which an item has its listeners when `_start_sampling` returns. */
export function patchItemFeeds(): void {
  const sample = sampleItem();
  applyPatch(
    "itemFeeds",
    replaces(itemPrototype, ({ setNode, _start_sampling: start, _stop_sampling: stop, dispose }) => ({
      setNode(node) {
        setNode.call(this, node);
        const listener = this._on_node_disposed_listener;
        const releaseDisposal = this.node && listener ? shareListener(this.node, "dispose", listener) : undefined;
        holdings.set(this, {
          delivery: undefined,
          releaseFeed: undefined,
          releaseSemantics: undefined,
          releaseDisposal,
        });
      },
      _start_sampling(withInitialValue) {
        if (withInitialValue) bringUpToDate(this);
        isStarting = true;
        try {
          start.call(this, withInitialValue);
        } finally {
          isStarting = false;
        }
        const held = holdings.get(this);
        if (held !== undefined) startDelivery(this, held);
      },
      _stop_sampling() {
        const held = holdings.get(this);
        held?.releaseSemantics?.();
        if (held !== undefined && !isStarting) stopDelivery(held);
        stop.call(this);
      },
      dispose() {
        holdings.get(this)?.releaseDisposal?.();
        dispose.call(this);
      },
    })),
    uses(itemPrototype, "recordValue", "_enqueue_notification", "_setOverflowBit", "_on_opcua_event", "_getSession"),
    uses(sample, "_value_changed_callback", "_attribute_changed_callback", "_on_opcua_event_received_callback"),
    uses(sample, "_semantic_changed_callback", "_on_node_disposed_listener", "silentInitialValue", "$subscription"),
    uses(sample, "itemToMonitor", "samplingInterval", "clientHandle", "filter", "timestampsToReturn", "oldDataValue"),
  );
}
