/** The variables of one condition. Each has the timestamp of its own last change. */
import {
  AccessLevelFlag,
  DataType,
  DataValue,
  StatusCodes,
  type BaseNode,
  type UAObject,
  type UAVariable,
  type Variant,
} from "node-opcua";
import type { Alarm } from "../../../alarms/alarm.ts";
import { now, type Time } from "../../../io/io.ts";
import { NAMESPACE } from "../../namespaces.ts";
import { publish } from "../../patches/index.ts";
import { declarationIn, instanceId } from "../instance.ts";
import { picosecondsOf } from "../value.ts";
import { duration, FIELDS, NOTHING, UNSHELVE_TIME, type Field, type Snapshot } from "./fields.ts";

function addVariable(id: string, { path, own }: Field, parent: BaseNode): UAVariable {
  const common = { nodeId: instanceId(`${id}.${path}`), accessLevel: AccessLevelFlag.CurrentRead };
  const asProperty = { propertyOf: parent, typeDefinition: "PropertyType" };
  if (own !== undefined) {
    const browseName = { name: path, namespaceIndex: NAMESPACE.types };
    return parent.namespace.addVariable({ ...common, ...own, browseName, ...asProperty });
  }
  const name = path.slice(path.lastIndexOf(".") + 1);
  const declaration = declarationIn((parent as UAObject).typeDefinitionObj, name) as UAVariable;
  const { browseName, dataType, typeDefinitionObj: type } = declaration;
  const placement =
    type.browseName.name === "PropertyType" ? asProperty : { componentOf: parent, typeDefinition: type.nodeId };
  return parent.namespace.addVariable({ ...common, browseName, dataType, ...placement });
}

function dataValueOf(value: Variant, time: Time): DataValue {
  const dataValue = new DataValue(null);
  dataValue.value = value;
  dataValue.statusCode = value.dataType === DataType.Null ? StatusCodes.BadConditionDisabled : StatusCodes.Good;
  dataValue.sourceTimestamp = dataValue.serverTimestamp = new Date(time.ms);
  dataValue.sourcePicoseconds = dataValue.serverPicoseconds = picosecondsOf(time);
  return dataValue;
}

const PLACES = new Map(FIELDS.map(({ path }, at) => [path, at]));

export class ConditionVariables {
  readonly #alarm: Alarm;
  /** In the order of FIELDS. There are no nodes until `make` is called. */
  #nodes: readonly UAVariable[] = [];
  readonly #times: Time[];
  #shown: Snapshot;

  constructor(alarm: Alarm, first: Snapshot) {
    const { state, constants } = first;
    this.#alarm = alarm;
    this.#shown = first;
    this.#times = FIELDS.map(({ time }) => time?.(state, constants) ?? state.time);
  }

  make(condition: UAObject, shelf: UAObject): void {
    const byPath = new Map<string, BaseNode>().set("", condition).set("ShelvingState", shelf);
    const find = (path: string): BaseNode => {
      const node = byPath.get(path);
      if (node === undefined) throw new Error(`a condition has no ${path}`);
      return node;
    };
    this.#nodes = FIELDS.map((field, at) => {
      const node = addVariable(this.#alarm.id, field, find(field.path.replace(/\.?[^.]+$/, "")));
      byPath.set(field.path, node);
      publish(node, this.#dataValueAt(at));
      return node;
    });
    // OPC 10000-9 has these states exist only while the condition is enabled.
    for (const path of ["AckedState", "ActiveState", "ShelvingState"])
      find("EnabledState").addReference({ referenceType: "HasTrueSubState", nodeId: find(path) });
    (find(UNSHELVE_TIME) as UAVariable).bindVariable({ timestamped_get: () => this.#timeLeft() }, true);
  }

  /** The nodes get no more values. */
  drop(): void {
    this.#nodes = [];
  }

  #timeLeft(): DataValue {
    const { enabled, time } = this.#shown.state;
    return enabled ? dataValueOf(duration(this.#alarm.shelfLeftMs), now()) : dataValueOf(NOTHING, time);
  }

  #dataValueAt(at: number): DataValue {
    return dataValueOf(this.#shown.values[at] ?? NOTHING, this.#times[at] ?? this.#shown.state.time);
  }

  /** What a Read of the variable gives, whether its node is made or not. Undefined if there is no such variable. */
  read(path: string): DataValue | undefined {
    const at = PLACES.get(path);
    return path === UNSHELVE_TIME ? this.#timeLeft() : at === undefined ? undefined : this.#dataValueAt(at);
  }

  /** Sets the variables whose values are not those of the last snapshot. */
  show(snapshot: Snapshot): void {
    const { state, constants, values } = snapshot;
    const before = this.#shown;
    const isStatusChange = before.state.enabled !== state.enabled;
    this.#shown = snapshot;
    values.forEach((value, at) => {
      if (value === before.values[at]) return;
      this.#times[at] = (isStatusChange ? undefined : FIELDS[at]?.time?.(state, constants)) ?? state.time;
      const node = this.#nodes[at];
      if (node !== undefined) publish(node, this.#dataValueAt(at));
    });
  }
}
