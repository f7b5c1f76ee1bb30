/** Operations on variables and methods for which node-opcua has no public function. */
import type { EventEmitter } from "node:events";
import {
  AttributeIds,
  VariableIds,
  type AddressSpace,
  type DataValue,
  type RolePermissionTypeOptions,
  type UAMethod,
  type UAVariable,
} from "node-opcua";
import { applyPatch, replaces, uses } from "./apply.ts";
import { sampleItem } from "./samples.ts";

interface VariableInternals {
  $dataValue: DataValue;
  _rolePermissions: unknown;
  _notifyAttributeChange(attribute: AttributeIds): void;
}

let copiesBadValues = false;

/** A Read takes the timestamps that it does not want out of the value that it is given. */
function copyBadValues(prototype: UAVariable): void {
  if (copiesBadValues) return;
  copiesBadValues = true;
  applyPatch(
    "badValueCopies",
    replaces(prototype, ({ readValue: read }) => ({
      readValue(context, range, encoding) {
        const value = read.call(this, context, range, encoding);
        return value === (this as unknown as VariableInternals).$dataValue ? value.clone() : value;
      },
    })),
  );
}

/** Checks the members that the functions below use while the server runs. */
export function checkVariables(addressSpace: AddressSpace): void {
  const variable = addressSpace.findNode(`i=${VariableIds.Server_ServiceLevel}`) as UAVariable;
  applyPatch("directValues", uses(variable, "$dataValue"));
  applyPatch("accessLevelChanges", uses(variable, "_notifyAttributeChange"));
  // This field holds an item's listener for "value_changed".
  applyPatch("subscriberCount", uses(sampleItem(), "_value_changed_callback"));
  copyBadValues(Object.getPrototypeOf(variable) as UAVariable);
}

/** Sets a variable's value. The value must differ from the last one, and nothing may change it afterwards. */
export function publish(variable: UAVariable, value: DataValue): void {
  (variable as unknown as VariableInternals).$dataValue = value;
  variable.emit("value_changed", value);
}

const subscribers = new WeakMap<object, { count: number }>();

function countListener(step: number) {
  return function (this: object, event: string): void {
    const counter = subscribers.get(this);
    if (counter !== undefined && event === "value_changed") counter.count += step;
  };
}

const [added, removed] = [countListener(1), countListener(-1)];

/** The number of items that monitor a variable. It stays up to date, and is much faster to read than listenerCount. */
export function subscribersOf(variable: UAVariable): { readonly count: number } {
  const counter = { count: 0 };
  subscribers.set(variable, counter);
  (variable as unknown as EventEmitter).on("newListener", added).on("removeListener", removed);
  return counter;
}

/** Sets the AccessLevel attribute, and tells its subscribers. */
export function setAccessLevel(variable: UAVariable, accessLevel: number): void {
  if (variable.accessLevel === accessLevel) return;
  variable.accessLevel = accessLevel;
  for (const attribute of [AttributeIds.AccessLevel, AttributeIds.UserAccessLevel])
    (variable as unknown as VariableInternals)._notifyAttributeChange(attribute);
}

const permissionLists = new Map<string, unknown>();

/** Sets a variable's permissions. All variables with the same `name` share one list. */
export function sharePermissions(variable: UAVariable, name: string, permissions: RolePermissionTypeOptions[]): void {
  const internals = variable as unknown as VariableInternals;
  if (!permissionLists.has(name)) {
    variable.setRolePermissions(permissions);
    permissionLists.set(name, internals._rolePermissions);
  }
  applyPatch(
    "sharedPermissions",
    replaces(internals, () => ({ _rolePermissions: permissionLists.get(name) })),
  );
}

/** Links a method to the method of its type. */
export function setDeclaration(method: UAMethod, declaration: UAMethod): void {
  applyPatch(
    "methodDeclaration",
    replaces(method, () => ({ methodDeclarationId: declaration.nodeId })),
  );
}

/** Sets the Executable attribute of a method. */
export function setExecutable(method: UAMethod, isExecutable: boolean): void {
  applyPatch(
    "executableFlag",
    replaces(method, () => ({ _getExecutableFlag: () => isExecutable })),
  );
}
