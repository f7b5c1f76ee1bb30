/** The conditions of a server. They follow its alarms, as a reload adds, changes and removes those. */
import { DataType, ObjectTypeIds, type BaseNode, type UAObject, type UAVariable } from "node-opcua";
import type { AlarmEntry, Alarms } from "../../../alarms/alarms.ts";
import { addConstant, instanceId, mustFind, type Space } from "../instance.ts";
import { NAMESPACE } from "../../namespaces.ts";
import { prepareConditions } from "../../patches/conditions.ts";
import { removeNode } from "../../patches/removal.ts";
import { serveConditionRefresh } from "../../patches/subscriptions/conditionRefresh.ts";
import type { ModelChanges } from "../modelChanges.ts";
import { edit } from "../steps.ts";
import { Condition } from "./condition.ts";

/** The NodeId of a line's alarm, at the start of the NodeId of one of its members. */
const LINE_ALARM = /^[^.]+\.[^.]+\.Alarm(?=\.)/;

interface Placed {
  condition: Condition;
  folder: UAObject;
  source: BaseNode;
  /** Of a line's alarm. */
  normal: UAVariable | undefined;
}

/** Puts each alarm in the Alarms folder of its card, or of the engine. No card's lock covers them. */
export class Conditions {
  readonly #space: Space;
  readonly #changes: ModelChanges;
  /** By NodeId. */
  readonly #placed = new Map<string, Placed>();
  readonly #folders = new Map<UAObject, UAObject>();
  /** One of the server's own alarms, which have all their members from the start, and never go. */
  #model: Condition | undefined;

  constructor(space: Space, alarms: Alarms, changes: ModelChanges) {
    const { addressSpace } = space;
    this.#space = space;
    this.#changes = changes;
    for (const entry of alarms.all) this.#add(entry);
    alarms.on("added", (entry) => edit(addressSpace, () => this.#add(entry)));
    alarms.on("changed", (entry) => this.#change(entry));
    alarms.on("removed", (entry) => edit(addressSpace, () => this.#remove(entry)));

    prepareConditions(addressSpace);
    const { server } = addressSpace.rootFolder.objects;
    serveConditionRefresh(addressSpace, (notifier) =>
      [...this.#placed.values()].flatMap(({ condition }) =>
        notifier === server || notifier === condition.notifier ? (condition.retainedEvent() ?? []) : [],
      ),
    );
  }

  /** A member of a line's alarm whose members are not made yet. */
  preview(id: string): BaseNode | undefined {
    const [alarmId = ""] = LINE_ALARM.exec(id) ?? [];
    return this.#model && this.#placed.get(alarmId)?.condition.preview(id.slice(alarmId.length + 1), this.#model);
  }

  /** For an export of all nodes. */
  makeAllMembers(): void {
    for (const { condition } of this.#placed.values()) condition.makeMembers();
  }

  #folderOf(notifier: UAObject): UAObject {
    const known = this.#folders.get(notifier);
    if (known !== undefined) return known;
    const folder = notifier.namespace.addObject({
      nodeId: instanceId(`${String(notifier.nodeId.value)}.Alarms`),
      browseName: { name: "Alarms", namespaceIndex: NAMESPACE.types },
      typeDefinition: "FolderType",
      componentOf: notifier,
    });
    this.#changes.watch(folder);
    this.#folders.set(notifier, folder);
    return folder;
  }

  #add({ alarm, owner, source: sourceName, normal: normalValue }: AlarmEntry): void {
    const { addressSpace } = this.#space;
    const find = (id: string): BaseNode => mustFind(addressSpace, instanceId(id));
    const [notifier, source] = [find(owner) as UAObject, find(sourceName)];
    const folder = this.#folderOf(notifier);
    if (source !== notifier)
      source.addReference({ referenceType: "HasEventSource", isForward: false, nodeId: notifier });
    const normalName = { name: "Normal", namespaceIndex: NAMESPACE.types };
    const normal =
      normalValue === undefined
        ? undefined
        : addConstant(source, normalName, { dataType: DataType.Boolean, value: normalValue });
    const typeId = normal === undefined ? ObjectTypeIds.SystemOffNormalAlarmType : ObjectTypeIds.OffNormalAlarmType;
    const subject = {
      type: mustFind(addressSpace, `i=${typeId}`),
      source,
      sourceName,
      name: alarm.id.slice(owner.length + 1).replace(".", ""),
      normalState: normal?.nodeId,
    };
    const condition = new Condition(this.#space, alarm, subject, notifier, folder);
    this.#placed.set(alarm.id, { condition, folder, source, normal });
    this.#changes.added(condition.node, folder);
    if (normal !== undefined) return;
    condition.makeMembers();
    this.#model ??= condition;
  }

  #change({ alarm, normal }: AlarmEntry): void {
    const placed = this.#placed.get(alarm.id);
    placed?.condition.takeSeverity();
    if (placed?.normal !== undefined && placed.normal.readValue().value.value !== normal)
      placed.normal.setValueFromSource({ dataType: DataType.Boolean, value: normal });
  }

  /** The alarm's last event may still be on its way, and needs none of these nodes. */
  #remove({ alarm }: AlarmEntry): void {
    const placed = this.#placed.get(alarm.id);
    if (placed === undefined) return;
    const { condition, folder, source, normal } = placed;
    this.#placed.delete(alarm.id);
    condition.dropMembers();
    this.#changes.remove(condition.node, folder);
    if (normal !== undefined) removeNode(normal);
    if (source !== condition.notifier)
      source.removeReference({ referenceType: "HasEventSource", isForward: false, nodeId: condition.notifier.nodeId });
  }
}
