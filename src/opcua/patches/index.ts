/** The entry to the patches that hold for the whole process. list.ts lists all patches, and docs/node-opcua.md explains. */
import { BinaryStream, MonitoredItem, ServerSession, Subscription, Variant, type NodeId } from "node-opcua";
import type { Log } from "../../common/log.ts";
import { LIMITS } from "../limits.ts";
import { applyPatch, replaces } from "./apply.ts";
import { patchBrowsing } from "./browsing.ts";
import { checkConditionEvents } from "./conditions.ts";
import { checkEventFields } from "./eventData.ts";
import { patchFilters } from "./filters.ts";
import { patchFlowControl } from "./flowControl.ts";
import { patchMonitoredItems } from "./monitoredItems.ts";
import { patchQueues } from "./queues.ts";
import { patchRanges } from "./ranges.ts";
import { patchRequestTimes } from "./requestTimes.ts";
import { patchLargeRequests } from "./slicedRequests.ts";
import { patchFilterBudget } from "./subscriptions/filterBudget.ts";
import { patchItemFeeds } from "./subscriptions/itemFeeds.ts";
import { patchItemWork } from "./subscriptions/itemWork.ts";
import { reportFailuresTo } from "./subscriptions/lanes.ts";
import { patchPublishing } from "./subscriptions/publishing.ts";
import { patchValueNotifications } from "./subscriptions/valueNotification.ts";
import { patchTeardown } from "./teardown.ts";
import { patchTransport } from "./transport.ts";

export { publish, setAccessLevel, setDeclaration, setExecutable, sharePermissions, subscribersOf } from "./nodes.ts";

/** These are public settings of node-opcua and not patches. The compiler checks their names. */
function setLimits(): void {
  Subscription.minimumPublishingInterval = LIMITS.minIntervalMs;
  Subscription.maxNotificationPerPublishHighLimit = LIMITS.notificationsPerPublish;
  Subscription.minimumLifetimeDuration = LIMITS.minSubscriptionLifeMs;
  MonitoredItem.minimumSamplingInterval = LIMITS.minIntervalMs;
  BinaryStream.maxStringLength = BinaryStream.maxByteStringLength = LIMITS.stringBytes;
  BinaryStream.maxArrayLength = Variant.maxArrayLength = Variant.maxTypedArrayLength = LIMITS.arrayLength;
}

let isAdjusted = false;

/** Sets node-opcua's limits and patches its classes. Where two patches wrap one method, the later one runs first. */
export function adjustStack(log: Log): void {
  if (isAdjusted) return;
  isAdjusted = true;
  setLimits();
  patchMonitoredItems();
  patchBrowsing();
  patchRanges();
  patchFilters(log);
  patchQueues(log);
  reportFailuresTo(log);
  patchValueNotifications();
  patchItemFeeds();
  patchItemWork();
  patchFilterBudget();
  patchTeardown(log);
  patchPublishing();
  patchTransport();
  patchFlowControl(log);
  patchLargeRequests();
  patchRequestTimes();
  checkConditionEvents();
  checkEventFields();
  // The same NodeId is a legal answer to RegisterNodes.
  applyPatch(
    "registeredNodeIds",
    replaces(ServerSession.prototype, () => ({ registerNode: (nodeId: NodeId) => nodeId })),
  );
}
