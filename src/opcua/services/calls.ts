/** The Call service for our methods. The stack's own lets near types through, and cannot say which argument is wrong. */
import {
  coerceStatusCode,
  NodeClass,
  StatusCodes,
  type AddressSpace,
  type CallMethodRequest,
  type CallMethodResultOptions,
  type ISessionContext,
  type StatusCode,
  type UAMethod,
  type UAObject,
  type Variant,
} from "node-opcua";
import type { AuditedCall } from "../../control/auditTrail.ts";
import type { Command } from "../../control/control.ts";
import { fixedDirections, refusal, type Refusal, type TypedValue } from "../../control/outcomes.ts";
import { plainOf, variantOf, type Plain } from "../nodes/value.ts";
import { realNodeOf } from "../patches/nodesOnDemand.ts";
import {
  briefValue,
  MAX_ARGUMENTS,
  NOT_RECORDED,
  targetOf,
  typedValueOf,
  variantFor,
} from "../security/audit/excerpts.ts";
import { fits, type MethodBinding } from "./bindings.ts";
import { actorOf, answerFor, type CommandParts } from "./commands.ts";
import type { Deadline } from "./deadline.ts";

/** A client may name the method of the object, or its declaration in the object's type. */
function findMethod(addressSpace: AddressSpace, { objectId, methodId }: CallMethodRequest): UAMethod | undefined {
  const object = addressSpace.findNode(objectId);
  if (object?.nodeClass !== NodeClass.Object) return undefined;
  const wanted = methodId.toString();
  // The stack's own methods may have no declaration.
  const names = ({ nodeId, methodDeclarationId }: UAMethod): string[] => [String(nodeId), String(methodDeclarationId)];
  // OPC 10000-9 lets a client shelve an alarm by its ConditionId.
  const shelf = (object as UAObject).getComponentByName("ShelvingState", 0) as UAObject | null;
  return [...(object as UAObject).getMethods(), ...(shelf?.getMethods() ?? [])].find((method) =>
    names(method).includes(wanted),
  );
}

/** A null string or array is an empty one. */
function argumentOf(variant: Variant, isArray: boolean): unknown {
  const value = plainOf(variant);
  return isArray ? ((value ?? []) as unknown[]).map((item) => item ?? "") : (value ?? "");
}

const WRONG_TYPES = refusal("BadInvalidArgument", "an argument has the wrong type");

function fitting({ takes }: MethodBinding, given: Variant[]): boolean[] {
  return takes.map((shape, index) => given[index] !== undefined && fits(given[index], shape));
}

function prepare(
  binding: MethodBinding,
  method: UAMethod,
  given: Variant[],
  context: ISessionContext,
): ReturnType<Command["prepare"]> {
  const { takes, gives, card } = binding;
  if (card !== undefined && !method.getExecutableFlag(context)) return fixedDirections(card, true);
  if (given.length !== takes.length) {
    const status = given.length < takes.length ? "BadArgumentsMissing" : "BadTooManyArguments";
    return refusal(status, `it takes ${takes.length} argument${takes.length === 1 ? "" : "s"}`);
  }
  if (fitting(binding, given).includes(false)) return WRONG_TYPES;

  const values = given.map((variant, index) => argumentOf(variant, takes[index]?.isArray === true)) as never[];
  const outputsOf = (answers: Plain[]): TypedValue[] =>
    gives.map(({ dataType }, index) => typedValueOf(variantOf(dataType, answers[index] ?? 0)));
  if ("operation" in binding) {
    const answer = (result: number): TypedValue[] => outputsOf(binding.answer?.(result, ...values) ?? []);
    return { operation: binding.operation(...values), answer };
  }
  return {
    perform() {
      const answers = binding.perform(context, ...values);
      return Array.isArray(answers) ? { status: "Good", outputs: outputsOf(answers) } : answers;
    },
  };
}

/** Says which arguments a refusal is about, if it is about any. */
function argumentResults(refused: Refusal, binding: MethodBinding, given: Variant[]): StatusCode[] | undefined {
  if (refused === WRONG_TYPES)
    return fitting(binding, given).map((ok) => (ok ? StatusCodes.Good : StatusCodes.BadTypeMismatch));
  if (refused.argument === undefined) return undefined;
  return given.map((_, index) => (index === refused.argument ? StatusCodes.BadOutOfRange : StatusCodes.Good));
}

function actionOf(request: CallMethodRequest, method: UAMethod | undefined, isOurs: boolean): AuditedCall {
  return {
    kind: "call",
    object: targetOf(request.objectId),
    target: targetOf(method?.nodeId ?? request.methodId),
    inputs: (request.inputArguments ?? []).slice(0, MAX_ARGUMENTS).map(isOurs ? briefValue : () => NOT_RECORDED),
  };
}

/** The refusal of one of our methods that was called on another object. Undefined for a method that is not ours. */
function misplaced({ addressSpace, bindings }: CommandParts, request: CallMethodRequest): Refusal | undefined {
  const named = addressSpace.findNode(request.methodId);
  if (named === null || !bindings.methods.has(realNodeOf(named))) return undefined;
  const nodeClass = addressSpace.findNode(request.objectId)?.nodeClass;
  if (nodeClass === undefined) return refusal("BadNodeIdUnknown", "there is no such object");
  return nodeClass === NodeClass.Object || nodeClass === NodeClass.ObjectType
    ? refusal("BadMethodInvalid", "the object has no such method")
    : refusal("BadNodeIdInvalid", "that node is not an object");
}

/** `callStandard` serves the methods that are not ours, such as GetMonitoredItems. */
export async function call(
  parts: CommandParts,
  context: ISessionContext,
  request: CallMethodRequest,
  deadline: Deadline | undefined,
  callStandard: () => Promise<CallMethodResultOptions | undefined>,
): Promise<CallMethodResultOptions> {
  const { addressSpace, bindings, control } = parts;
  const actor = actorOf(context);
  const given = request.inputArguments ?? [];
  const method = findMethod(addressSpace, request);
  const binding = method && bindings.methods.get(method);
  const action = actionOf(request, method, binding !== undefined);
  const command =
    method === undefined || binding === undefined
      ? misplaced(parts, request)
      : { kind: binding.kind, card: binding.card, prepare: () => prepare(binding, method, given, context) };

  if (command === undefined) {
    const result = (await callStandard()) ?? { statusCode: StatusCodes.BadInternalError };
    const { name } = coerceStatusCode(result.statusCode ?? StatusCodes.Good);
    const outputs = result.outputArguments?.map(() => NOT_RECORDED);
    // The standard's own methods change nothing and are open to every role, so their successes are routine.
    control.audit.record(actor, { ...action, outputs }, name, method?.nodeId.namespace === 0);
    // OPC 10000-4 allows results for the arguments with no other status.
    return name === "BadInvalidArgument" ? result : { ...result, inputArgumentResults: [] };
  }
  const outcome = await control.executeOne(actor, { action, command }, deadline);
  const statusCode = answerFor(outcome);
  if (outcome.status === "Good") return { statusCode, outputArguments: outcome.outputs.map(variantFor) };
  return { statusCode, inputArgumentResults: binding && argumentResults(outcome, binding, given) };
}
