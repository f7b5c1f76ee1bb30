/**
 * NodeIds that have no node of their own: the functions of a tag, and the members of an alarm that no client has
 * reached yet. A node takes about 2 kB, and a large heap makes every garbage collection long.
 */
import {
  MonitoredItem,
  NodeId,
  NodeIdType,
  ReferenceTypeIds,
  type AddressSpace,
  type BaseNode,
  type DataValue,
  type RelativePathElement,
  type UAObject,
  type UAReferenceType,
} from "node-opcua";
import { hasTimeLeft, nextSlice } from "../../common/scheduler.ts";
import { NAMESPACE } from "../namespaces.ts";
import { applyPatch, replaces } from "./apply.ts";

/** Each is asked only for a string of namespace 2 that names no node. */
export interface Resolvers {
  /** The node that has this as a second NodeId. */
  alias(id: string): BaseNode | undefined;
  /** The result of `previewOf` for a node that is not made yet. */
  preview(id: string): BaseNode | undefined;
}

interface NamespaceInternals {
  findNode2: (this: NamespaceInternals, nodeId: NodeId) => BaseNode | null;
}

interface NodeInternals extends BaseNode {
  browseNodeByTargetName: (this: NodeInternals, step: RelativePathElement, isLast: boolean) => NodeId[];
  getComponents: (this: NodeInternals) => BaseNode[];
  getComponentByName: (this: NodeInternals, ...name: unknown[]) => BaseNode | null;
}

/** On a node whose members are not made yet, and on a preview: the function that makes them. */
const MAKE = Symbol("make");
type Deferring = BaseNode & { [MAKE]?: (() => void) | undefined };

const resolversOf = new WeakMap<object, Resolvers>();

/** The node itself, with all its members. For a preview, it is the node that the preview stands for. */
export function realNodeOf<Node extends BaseNode>(node: Node): Node {
  const make = (node as Deferring)[MAKE];
  if (make === undefined) return node;
  make();
  return (node.addressSpace.findNode(node.nodeId) as Node | null) ?? node;
}

/** False for a preview, and for a node that was found by its second NodeId. Those hold for one use only. */
export function isOwnNodeOf(nodeId: NodeId, node: BaseNode): boolean {
  return (node as Deferring)[MAKE] === undefined && node.nodeId.value === nodeId.value;
}

/** One Browse may name thousands of nodes, so their members are made in slices. */
async function makeForBrowse(this: BaseNode): Promise<void> {
  if (!hasTimeLeft()) await nextSlice();
  if (!this.isDisposed()) realNodeOf(this);
}

/** `make` is called when a client first browses, monitors or calls one of the object's members. */
export function deferMembers(object: UAObject, make: () => void): void {
  const deferring: Deferring = object;
  deferring[MAKE] = () => {
    deferring[MAKE] = undefined;
    make();
  };
  object.onFirstBrowseAction = makeForBrowse;
}

/**
 * A member of `owner` as a Read or a Write needs it, for one use. It costs far less than the node, since one request may
 * name thousands. `model` is the same member of another object, and gives all attributes but the NodeId and `value`.
 */
export function previewOf(model: BaseNode, nodeId: NodeId, owner: UAObject, value?: DataValue): BaseNode {
  return Object.assign(Object.create(model) as BaseNode, {
    nodeId,
    ...(value && { $dataValue: value }),
    _timestamped_get_func: undefined,
    refreshFunc: undefined,
    onFirstBrowseAction: makeForBrowse,
    [MAKE]: () => void realNodeOf(owner),
  });
}

/** Whether the step follows HasComponent references. */
function leadsToComponents({ addressSpace }: BaseNode, step: RelativePathElement): boolean {
  if (step.isInverse) return false;
  if (step.referenceTypeId.isEmpty()) return true;
  const component = addressSpace.findReferenceType(`i=${ReferenceTypeIds.HasComponent}`) as UAReferenceType;
  const wanted = addressSpace.findReferenceType(step.referenceTypeId);
  return wanted === component || (step.includeSubtypes && wanted !== null && component.isSubtypeOf(wanted));
}

/** The second NodeId that a step of a browse path leads to, such as from Tags.Pump1 to Tags.Pump1.PulseMs. */
function aliasStep(node: BaseNode, step: RelativePathElement): NodeId[] {
  if (node.nodeId.namespace !== NAMESPACE.instances) return [];
  const id = `${String(node.nodeId.value)}.${String(step.targetName.name)}`;
  const target = resolversOf.get(node.addressSpace)?.alias(id);
  const isMatch = target?.browseName.toString() === step.targetName.toString() && leadsToComponents(node, step);
  return isMatch ? [new NodeId(NodeIdType.STRING, id, NAMESPACE.instances)] : [];
}

/** The class of all nodes is not exported. */
function basePrototypeOf(node: BaseNode): NodeInternals {
  let prototype = Object.getPrototypeOf(node) as object;
  while ("browseNodeByTargetName" in Object.getPrototypeOf(prototype))
    prototype = Object.getPrototypeOf(prototype) as object;
  return prototype as NodeInternals;
}

let isPatched = false;

function patchClasses({ rootFolder }: AddressSpace): void {
  applyPatch(
    "nodesOnDemand",
    replaces(basePrototypeOf(rootFolder), ({ browseNodeByTargetName: follow, getComponents, getComponentByName }) => ({
      browseNodeByTargetName(step, isLast) {
        const found = follow.call(realNodeOf(this), step, isLast);
        return found.length > 0 ? found : aliasStep(this, step);
      },
      getComponents() {
        return getComponents.call(realNodeOf(this));
      },
      getComponentByName(...name) {
        return getComponentByName.apply(realNodeOf(this), name);
      },
    })),
    replaces(MonitoredItem.prototype, ({ setNode }) => ({
      setNode(node) {
        setNode.call(this, realNodeOf(node as UAObject));
      },
    })),
  );
}

export function resolveOnDemand(addressSpace: AddressSpace, resolvers: Resolvers): void {
  resolversOf.set(addressSpace, resolvers);
  applyPatch(
    "nodesOnDemand",
    replaces(
      addressSpace.getNamespace(NAMESPACE.instances) as unknown as NamespaceInternals,
      ({ findNode2: find }) => ({
        findNode2(nodeId) {
          const { value: id } = nodeId;
          const node = find.call(this, nodeId);
          return node !== null || typeof id !== "string"
            ? node
            : (resolvers.alias(id) ?? resolvers.preview(id) ?? null);
        },
      }),
    ),
  );
  if (!isPatched) patchClasses(addressSpace);
  isPatched = true;
}
