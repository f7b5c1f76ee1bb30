/**
 * Builds objects from the types in nodesets/. A member takes its name, type, description and arguments from its
 * declaration there, and its NodeId from its object's.
 */
import {
  AccessLevelFlag,
  DataType,
  NodeId,
  NodeIdType,
  StatusCodes,
  type AddBaseNodeOptions,
  type AddressSpace,
  type AddVariableOptions,
  type Argument,
  type BaseNode,
  type IAddressSpace,
  type QualifiedNameLike,
  type UAMethod,
  type UAObject,
  type UAObjectType,
  type UAVariable,
  type VariantOptions,
} from "node-opcua";
import { PERMISSIONS, type CommandKind } from "../../control/commands.ts";
import type { Card } from "../../io/card.ts";
import { permissionsFor } from "../security/access.ts";
import type { CardAction, Bindings, SessionAction, Shape, WriteBinding } from "../services/bindings.ts";
import { NAMESPACE } from "../namespaces.ts";
import { setDeclaration, sharePermissions } from "../patches/index.ts";
import { Value } from "./value.ts";

export interface Space {
  addressSpace: AddressSpace;
  bindings: Bindings;
  /** The card that is being built, if any. */
  card?: Card;
}

export function instanceId(id: string): NodeId {
  return new NodeId(NodeIdType.STRING, id, NAMESPACE.instances);
}

export function mustFind(addressSpace: IAddressSpace, nodeId: NodeId | string): BaseNode {
  const node = addressSpace.findNode(nodeId);
  if (node === null) throw new Error(`the NodeSets lack ${nodeId.toString()}`);
  return node;
}

export function declared(addressSpace: IAddressSpace, name: string): BaseNode {
  return mustFind(addressSpace, new NodeId(NodeIdType.STRING, name, NAMESPACE.types));
}

/** The member as the type declares it, or the nearest of its supertypes. */
export function declarationIn(type: BaseNode, name: string): BaseNode {
  for (let each = type as UAObjectType | null; each !== null; each = each.subtypeOfObj) {
    const member = each.getChildByName(name);
    if (member !== null) return member;
  }
  throw new Error(`${type.browseName.toString()} declares no ${name}`);
}

type Placement = Pick<AddBaseNodeOptions, "componentOf" | "organizedBy">;

/** A property whose value never changes. */
export function addConstant(
  parent: BaseNode,
  browseName: QualifiedNameLike & { name: string },
  value: VariantOptions,
): UAVariable {
  const property = parent.namespace.addVariable({
    nodeId: instanceId(`${String(parent.nodeId.value)}.${browseName.name}`),
    browseName,
    propertyOf: parent,
    typeDefinition: "PropertyType",
    dataType: value.dataType ?? DataType.Null,
    accessLevel: AccessLevelFlag.CurrentRead,
  });
  property.setValueFromSource(value);
  return property;
}

/** It is read-only until it gets a binding. */
export function addValue({ addressSpace }: Space, id: string, options: AddVariableOptions): Value {
  const namespace = addressSpace.getNamespace(NAMESPACE.instances);
  const fixed = { nodeId: instanceId(id), accessLevel: AccessLevelFlag.CurrentRead, minimumSamplingInterval: 0 };
  return new Value(namespace.addVariable({ ...options, ...fixed }));
}

/** `length` is that of an array. */
export function addMember(space: Space, parent: BaseNode, declaration: BaseNode, length?: number): Value {
  const { browseName, description, dataType, valueRank, typeDefinitionObj } = declaration as UAVariable;
  const isProperty = typeDefinitionObj.browseName.name === "PropertyType";
  const placement = isProperty ? { propertyOf: parent, typeDefinition: "PropertyType" } : { componentOf: parent };
  const arrayDimensions = length === undefined ? null : [length];
  const options = { browseName, description, dataType, valueRank, arrayDimensions, ...placement };
  return addValue(space, `${String(parent.nodeId.value)}.${String(browseName.name)}`, options);
}

/** It leaves the AccessLevel as it is. */
export function bindWrites(
  { bindings, card }: Space,
  target: Value,
  kind: CommandKind,
  operation: WriteBinding["operation"],
): void {
  const { role } = PERMISSIONS[kind];
  sharePermissions(target.node, role, permissionsFor(role));
  bindings.writes.set(target.node, {
    kind,
    card,
    target,
    operation,
    dataType: target.dataType,
    isArray: target.node.valueRank === 1,
  });
}

export function allowWrites(
  space: Space,
  target: Value,
  kind: CommandKind,
  operation: WriteBinding["operation"],
): Value {
  target.setWritable(true);
  bindWrites(space, target, kind, operation);
  return target;
}

function shapeOf(addressSpace: AddressSpace, { dataType, valueRank }: Argument): Shape {
  return { dataType: addressSpace.findCorrespondingBasicDataType(dataType), isArray: valueRank === 1 };
}

export class Instance {
  readonly space: Space;
  readonly id: string;
  readonly node: UAObject;
  readonly #type: BaseNode;

  /** `type` is the name of one of ours, or any type. */
  constructor(space: Space, id: string, type: string | BaseNode, browseName: QualifiedNameLike, placement: Placement) {
    const typeDefinition = typeof type === "string" ? declared(space.addressSpace, type) : type;
    this.space = space;
    this.id = id;
    this.#type = typeDefinition;
    this.node = space.addressSpace.getNamespace(NAMESPACE.instances).addObject({
      nodeId: instanceId(id),
      browseName,
      description: typeDefinition.description,
      typeDefinition: typeDefinition.nodeId,
      ...placement,
    });
  }

  #declaration(name: string): BaseNode {
    return declarationIn(this.#type, name);
  }

  object(name: string): Instance {
    const { browseName, typeDefinitionObj } = this.#declaration(name) as UAObject;
    return new Instance(this.space, `${this.id}.${name}`, typeDefinitionObj, browseName, {
      componentOf: this.node,
    });
  }

  /** `length` is that of an array. */
  variable(name: string, length?: number): Value {
    return addMember(this.space, this.node, this.#declaration(name), length);
  }

  writable(name: string, kind: CommandKind, operation: WriteBinding["operation"], length?: number): Value {
    return allowWrites(this.space, this.variable(name, length), kind, operation);
  }

  method(name: string, kind: CommandKind, operation: CardAction["operation"], answer?: CardAction["answer"]): UAMethod {
    return this.#addMethod(name, kind, { operation, answer });
  }

  sessionMethod(name: string, kind: CommandKind, perform: SessionAction["perform"]): UAMethod {
    return this.#addMethod(name, kind, { perform });
  }

  #addMethod(name: string, kind: CommandKind, action: CardAction | SessionAction): UAMethod {
    const declaration = this.#declaration(name) as UAMethod;
    const { namespace } = this.node;
    const id = `${this.id}.${name}`;
    const method = namespace.addMethod(this.node, {
      nodeId: instanceId(id),
      browseName: declaration.browseName,
      description: declaration.description,
      rolePermissions: permissionsFor(PERMISSIONS[kind].role),
    });
    setDeclaration(method, declaration);
    for (const list of declaration.findReferencesAsObject("HasProperty") as UAVariable[]) {
      const { browseName, dataType, valueRank, arrayDimensions } = list;
      const options = {
        browseName,
        dataType,
        valueRank,
        arrayDimensions,
        propertyOf: method,
        typeDefinition: "PropertyType",
      };
      const nodeId = instanceId(`${id}.${String(browseName.name)}`);
      namespace
        .addVariable({ ...options, nodeId, accessLevel: AccessLevelFlag.CurrentRead })
        .setValueFromSource(list.readValue().value);
    }
    // Only a bound method is Executable. Calls are served by its binding, and never come this way.
    method.bindMethod((_arguments, _context, callback) => callback(null, { statusCode: StatusCodes.BadMethodInvalid }));
    const [takes, gives] = [declaration.getInputArguments(), declaration.getOutputArguments()];
    this.space.bindings.methods.set(method, {
      ...action,
      kind,
      card: this.space.card,
      takes: takes.map((each) => shapeOf(this.space.addressSpace, each)),
      gives: gives.map((each) => shapeOf(this.space.addressSpace, each)),
    });
    return method;
  }
}
