/**
 * Every reach into node-opcua's internals. The dependency is pinned, and the tests of writes,
 * subscriptions and counters fail if an upgrade changes what these rely on.
 */
import { format, stripVTControlCharacters } from "node:util";
import {
  AttributeIds,
  MonitoredItem,
  ServerSession,
  setErrorLogger,
  setWarningLogger,
  Subscription,
  type DataValue,
  type NodeId,
  type UAMethod,
  type UAVariable,
} from "node-opcua";
import { messageOf } from "../failure.ts";
import type { Log } from "../log.ts";
import { LIMITS } from "./limits.ts";
import { NAMESPACE } from "./namespaces.ts";

interface VariableInternals {
  _inner_replace_dataValue(value: DataValue): void;
  _notifyAttributeChange(attribute: AttributeIds): void;
}

interface ItemInternals {
  itemToMonitor: { nodeId: NodeId; attributeId: AttributeIds };
  _exceptionBased: boolean;
  _set_parameters: (this: ItemInternals, parameters: unknown) => void;
  _on_opcua_event: (this: ItemInternals, event: unknown) => void;
}

/** setValueFromSource drops the fraction of a millisecond, and checks the type again at each change. */
export function publish(variable: UAVariable, value: DataValue): void {
  (variable as unknown as VariableInternals)._inner_replace_dataValue(value);
}

/** The attribute is a plain field, and nothing tells its subscribers. */
export function setAccessLevel(variable: UAVariable, accessLevel: number): void {
  if (variable.accessLevel === accessLevel) return;
  variable.accessLevel = accessLevel;
  (variable as unknown as VariableInternals)._notifyAttributeChange(AttributeIds.AccessLevel);
}

/** addMethod has no option for this. */
export function setDeclaration(method: UAMethod, declaration: UAMethod): void {
  Object.assign(method, { methodDeclarationId: declaration.nodeId });
}

/** By default the stack prints to standard output, in colour, over several lines. */
function redirectLogs(log: Log): void {
  const to =
    (level: "warn" | "error") =>
    (_context: unknown, ...parts: unknown[]): void => {
      const text = stripVTControlCharacters(format(...parts))
        .replace(/\s+/g, " ")
        .trim();
      if (text !== "") log.log(level, `node-opcua: ${text.slice(0, 1000)}`);
    };
  setWarningLogger(to("warn"));
  setErrorLogger(to("error"));
}

function adjustMonitoredItems(log: Log): void {
  const item = MonitoredItem.prototype as unknown as ItemInternals;
  const { _set_parameters: setParameters, _on_opcua_event: onEvent } = item;

  // A sampling interval above 0 would start a timer that reads the node. Ours are pushed, so it becomes the
  // window within which changes merge: the first goes out at once, and an idle item costs nothing.
  item._set_parameters = function (parameters) {
    setParameters.call(this, parameters);
    const { nodeId, attributeId } = this.itemToMonitor;
    if (nodeId.namespace === NAMESPACE.instances && attributeId === AttributeIds.Value) this._exceptionBased = true;
  };

  // One client's unusable filter would otherwise throw into the scan's delivery, and stop the server.
  const reported = new WeakSet<ItemInternals>();
  item._on_opcua_event = function (event) {
    try {
      onEvent.call(this, event);
    } catch (error) {
      if (!reported.has(this))
        log.warn(`a client's event filter cannot be applied, so it gets no events: ${messageOf(error)}`);
      reported.add(this);
    }
  };
}

let adjusted = false;

/** These settings are global to the process. */
export function adjustStack(log: Log): void {
  redirectLogs(log);
  if (adjusted) return;
  adjusted = true;
  Subscription.minimumPublishingInterval = LIMITS.minIntervalMs;
  Subscription.maxNotificationPerPublishHighLimit = LIMITS.notificationsPerPublish;
  MonitoredItem.minimumSamplingInterval = LIMITS.minIntervalMs;
  adjustMonitoredItems(log);
  // The stack's aliases work in Read and Write only, and PLCs use them everywhere. The same id is a legal answer.
  ServerSession.prototype.registerNode = (nodeId: NodeId) => nodeId;
}
