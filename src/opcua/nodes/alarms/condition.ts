/**
 * One alarm as a standard condition. The stack's own alarms drop an active alarm from the list when it is
 * acknowledged, raise no event for shelving, and cannot be restored, so only its types are used.
 */
import type { BaseNode, IEventData, ISessionContext, LocalizedText, UAObject } from "node-opcua";
import type { Alarm, AlarmRefusal, Remark } from "../../../alarms/alarm.ts";
import { isRetained } from "../../../alarms/state.ts";
import { ALARM_REFUSALS } from "../../../control/alarmRefusals.ts";
import type { Refusal } from "../../../control/outcomes.ts";
import { now } from "../../../io/io.ts";
import { Instance, instanceId, type Space } from "../instance.ts";
import { NAMESPACE } from "../../namespaces.ts";
import { conditionEvent, eventLayout, raiseOn } from "../../patches/conditionEvent.ts";
import { deferMembers, previewOf, realNodeOf } from "../../patches/nodesOnDemand.ts";
import { edit } from "../steps.ts";
import { changeQueueOf, type AlarmChange, type ChangeQueue, type Reporter } from "./changeQueue.ts";
import { FIELDS, snapshotOf, type Constants, type Snapshot, type Subject } from "./fields.ts";
import { ConditionVariables } from "./variables.ts";

/** A null argument arrives as an empty string. */
function remarkOf(context: ISessionContext, eventId: Buffer | "", comment: LocalizedText | ""): Remark {
  const { text, locale } = comment === "" ? { text: "", locale: "" } : comment;
  return { eventId: eventId.toString("hex"), comment: text ?? "", locale: locale ?? "", user: context.getUserName() };
}

const LAYOUT = eventLayout(FIELDS.map(({ path, own }) => ({ path, namespaceIndex: own ? NAMESPACE.types : 0 })));

export class Condition implements Reporter {
  readonly alarm: Alarm;
  /** The card or the engine. */
  readonly notifier: UAObject;
  readonly node: UAObject;
  #constants: Constants;
  /** The members are about fifty nodes, and most clients use only the events. So they wait until one is reached. */
  #members: "waiting" | "made" | "dropped" = "waiting";
  readonly #variables: ConditionVariables;
  readonly #queue: ChangeQueue;
  /** The revision of the alarm's present state. */
  #revision = 0;
  /** What the variables hold. After a method they may be ahead of the events. */
  #shown: { snapshot: Snapshot; revision: number };
  #raised: { snapshot: Snapshot; event?: IEventData };

  constructor(space: Space, alarm: Alarm, subject: Subject, notifier: UAObject, folder: BaseNode) {
    this.alarm = alarm;
    this.notifier = notifier;
    this.#constants = { ...subject, severity: alarm.severity, lastSeverity: 0, severityTime: now() };
    this.#queue = changeQueueOf(space.addressSpace);
    const browseName = { name: subject.name, namespaceIndex: NAMESPACE.instances };
    const object = new Instance(space, alarm.id, subject.type, browseName, { organizedBy: folder });
    this.node = object.node;
    object.node.addReference({ referenceType: "HasCondition", isForward: false, nodeId: subject.source });
    deferMembers(object.node, () => edit(space.addressSpace, () => this.#addMembers(object)));

    const snapshot = snapshotOf(alarm.state, this.#constants);
    this.#shown = { snapshot, revision: 0 };
    this.#raised = { snapshot };
    this.#variables = new ConditionVariables(alarm, snapshot);
    alarm.on("change", (state, isEvent) => this.#queue.add(this, { state, isEvent, revision: ++this.#revision }));
  }

  makeMembers(): void {
    realNodeOf(this.node);
  }

  /** For a condition that is about to be removed. It still raises the events that wait. */
  dropMembers(): void {
    this.#members = "dropped";
    this.#variables.drop();
  }

  /** The member at a path such as "ActiveState.Id", while it is not made. `model` is a condition with all its members. */
  preview(path: string, model: Condition): BaseNode | undefined {
    if (this.#members !== "waiting") return undefined;
    const member = this.node.addressSpace.findNode(instanceId(`${model.alarm.id}.${path}`));
    if (member === null) return undefined;
    return previewOf(member, instanceId(`${this.alarm.id}.${path}`), this.node, this.#variables.read(path));
  }

  /** A reload may have changed it. The alarm's next change shows it. */
  takeSeverity(): void {
    const [{ severity }, { severity: lastSeverity }] = [this.alarm, this.#constants];
    if (severity !== lastSeverity)
      this.#constants = { ...this.#constants, severity, lastSeverity, severityTime: now() };
  }

  #addMembers(object: Instance): void {
    if (this.#members !== "waiting") return;
    this.#members = "made";
    const shelf = object.object("ShelvingState");
    this.#addMethods(object, shelf);
    this.#variables.make(object.node, shelf.node);
  }

  #addMethods(object: Instance, shelf: Instance): void {
    const { alarm } = this;
    object.sessionMethod("Acknowledge", "acknowledgeAlarm", (...args: Parameters<typeof remarkOf>) =>
      this.#answer(alarm.acknowledge(remarkOf(...args))),
    );
    object.sessionMethod("AddComment", "commentAlarm", (...args: Parameters<typeof remarkOf>) =>
      this.#answer(alarm.addComment(remarkOf(...args))),
    );
    object.sessionMethod("Enable", "enableAlarm", () => this.#answer(alarm.setEnabled(true)));
    object.sessionMethod("Disable", "enableAlarm", () => this.#answer(alarm.setEnabled(false)));
    shelf.sessionMethod("TimedShelve", "shelveAlarm", (_, ms: number) => this.#answer(alarm.shelve("timed", ms)));
    shelf.sessionMethod("OneShotShelve", "shelveAlarm", () => this.#answer(alarm.shelve("oneShot")));
    shelf.sessionMethod("Unshelve", "shelveAlarm", () => this.#answer(alarm.unshelve()));
  }

  /** A client that gets Good reads the new state, even while the event waits behind a flood. */
  #answer(refused: AlarmRefusal | undefined): [] | Refusal {
    if (refused !== undefined) return ALARM_REFUSALS[refused];
    this.#show(snapshotOf(this.alarm.state, this.#constants, this.#shown.snapshot), this.#revision);
    this.#queue.hurry();
    return [];
  }

  #show(snapshot: Snapshot, revision: number): void {
    if (revision <= this.#shown.revision) return;
    this.#shown = { snapshot, revision };
    this.#variables.show(snapshot);
  }

  /** For the queue. It shows the change in the variables, and raises its event. */
  report({ state, isEvent, revision }: AlarmChange): void {
    // An alarm can change after the address space has gone, as when the disk answers again during a stop.
    if (this.node.isDisposed()) return;
    const snapshot = snapshotOf(state, this.#constants, this.#shown.snapshot);
    this.#show(snapshot, revision);
    if (!isEvent) return;
    const event = this.#eventOf(snapshot);
    this.#raised = isRetained(state) ? { snapshot, event } : { snapshot };
    raiseOn(this.notifier, event);
  }

  #eventOf({ values }: Snapshot): IEventData {
    return conditionEvent(this.node, LAYOUT, values);
  }

  /** The last event that was raised, also before a restart, if it was retained. Its data never changes. */
  retainedEvent(): IEventData | undefined {
    const raised = this.#raised;
    return isRetained(raised.snapshot.state) ? (raised.event ??= this.#eventOf(raised.snapshot)) : undefined;
  }
}
