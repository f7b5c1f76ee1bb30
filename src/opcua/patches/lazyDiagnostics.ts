/**
 * The patch that makes the members of a session's or a subscription's diagnostics only when a client looks for them.
 * node-opcua makes over a hundred nodes for each login in one step, which would hold up a heartbeat.
 */
import {
  DataType,
  lowerFirstLetter,
  Variant,
  VariantArrayType,
  VariableTypeIds,
  type AddressSpace,
  type BaseNode,
  type ExtensionObject,
  type InstantiateVariableOptions,
  type UAVariable,
  type UAVariableType,
} from "node-opcua";
import { nextSlice } from "../../common/scheduler.ts";
import { LIMITS } from "../limits.ts";
import { applyPatch, replaces, uses } from "./apply.ts";

const TYPES = [
  VariableTypeIds.SessionDiagnosticsVariableType,
  VariableTypeIds.SessionSecurityDiagnosticsType,
  VariableTypeIds.SubscriptionDiagnosticsType,
];

interface VariableInternals {
  $extensionObject: ExtensionObject;
  bindExtensionObject: (structure: ExtensionObject) => ExtensionObject;
  browseNodeByTargetName: (this: VariableInternals, ...args: unknown[]) => unknown;
}

/** A copy, since node-opcua changes the structure in place. */
function variantOf(dataType: DataType, isArray: boolean, value: unknown): Variant {
  const arrayType = isArray ? VariantArrayType.Array : VariantArrayType.Scalar;
  return new Variant({ dataType, arrayType, value: value ?? null }).clone();
}

/** The member has its parent's permissions, and reads its field of the structure. */
function addMember(parent: UAVariable, declaration: UAVariable, structure: ExtensionObject): void {
  const { browseName, dataType, valueRank, arrayDimensions, typeDefinition } = declaration;
  const [field, basicType] = [lowerFirstLetter(browseName.name ?? ""), declaration.getBasicDataType()];
  const member = parent.namespace.addVariable({
    ...{ browseName, dataType, valueRank, arrayDimensions, typeDefinition },
    componentOf: parent,
    minimumSamplingInterval: LIMITS.diagnosticsIntervalMs,
    value: { get: () => variantOf(basicType, valueRank > 0, Reflect.get(structure, field)) },
  });
  if (parent.rolePermissions) member.setRolePermissions(parent.rolePermissions);
  if (parent.accessRestrictions !== undefined) member.setAccessRestrictions(parent.accessRestrictions);
}

function instantiate(type: UAVariableType, options: InstantiateVariableOptions): UAVariable {
  const { browseName, componentOf, extensionObject, value } = options;
  const structure = (extensionObject ?? (value as Variant).value) as ExtensionObject;
  const variable = type.addressSpace.getOwnNamespace().addVariable({
    ...{ browseName, componentOf, dataType: type.dataType, typeDefinition: type },
    minimumSamplingInterval: options.minimumSamplingInterval ?? LIMITS.diagnosticsIntervalMs,
    value: { get: () => variantOf(DataType.ExtensionObject, false, structure) },
  });
  let hasMembers = false;
  const addMembers = (): void => {
    if (hasMembers || variable.isDisposed()) return;
    hasMembers = true;
    for (const declaration of type.findReferencesAsObject("HasComponent"))
      addMember(variable, declaration as UAVariable, structure);
  };
  (variable as BaseNode).onFirstBrowseAction = () => nextSlice().then(addMembers);
  const internals = variable as unknown as VariableInternals;
  internals.$extensionObject = structure;
  applyPatch(
    "lazyDiagnostics",
    replaces(internals, ({ browseNodeByTargetName: follow }) => ({
      bindExtensionObject: () => structure,
      browseNodeByTargetName(...args) {
        addMembers();
        return follow.apply(this, args);
      },
    })),
  );
  return variable;
}

export function patchDiagnostics(addressSpace: AddressSpace): void {
  for (const id of TYPES) {
    const type = addressSpace.findVariableType(`i=${id}`);
    if (type === null) throw new Error(`the NodeSets lack the type i=${id}`);
    applyPatch(
      "lazyDiagnostics",
      replaces(type, () => ({
        instantiate: (options) => instantiate(type, options),
      })),
      uses(addressSpace.rootFolder, "browseNodeByTargetName"),
    );
  }
}
