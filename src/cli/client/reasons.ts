/** As `session.write` and `session.call`, which drop the diagnostics. Those hold the server's reason for each refusal. */
import {
  CallRequest,
  WriteRequest,
  type CallMethodRequestOptions,
  type CallResponse,
  type ClientSession,
  type Response,
  type Variant,
  type WriteResponse,
  type WriteValueOptions,
} from "node-opcua";
import { LIMITS } from "../../opcua/limits.ts";
import { OPERATION_ADDITIONAL_INFO } from "../../opcua/services/commands.ts";
import { inBatches } from "./reading.ts";

/** A session's public way to send any request, which its interface leaves out. */
interface Transacting {
  performMessageTransaction(request: object, done: (error: Error | null, response?: Response) => void): void;
}

export interface Answer {
  status: string;
  reason: string | undefined;
}

const requestHeader = { returnDiagnostics: OPERATION_ADDITIONAL_INFO };

function send(session: ClientSession, request: WriteRequest | CallRequest): Promise<Response> {
  return new Promise((resolve, reject) => {
    (session as ClientSession & Transacting).performMessageTransaction(request, (error, response) => {
      if (error === null && response !== undefined) resolve(response);
      else reject(error ?? new Error("the server gave no answer"));
    });
  });
}

export async function writeWithReasons(session: ClientSession, nodesToWrite: WriteValueOptions[]): Promise<Answer[]> {
  const request = new WriteRequest({ requestHeader, nodesToWrite });
  const { results, diagnosticInfos } = (await send(session, request)) as WriteResponse;
  return (results ?? []).map(({ name }, at) => ({
    status: name,
    reason: diagnosticInfos?.[at]?.additionalInfo ?? undefined,
  }));
}

export function callWithReasons(
  session: ClientSession,
  calls: CallMethodRequestOptions[],
): Promise<(Answer & { outputs: Variant[] })[]> {
  return inBatches(calls, LIMITS.methodsPerCall, async (methodsToCall) => {
    const request = new CallRequest({ requestHeader, methodsToCall });
    const { results, diagnosticInfos } = (await send(session, request)) as CallResponse;
    return (results ?? []).map(({ statusCode, outputArguments }, at) => ({
      status: statusCode.name,
      reason: diagnosticInfos?.[at]?.additionalInfo ?? undefined,
      outputs: outputArguments ?? [],
    }));
  });
}

export function refusalText({ status, reason }: Answer): string {
  return reason === undefined ? status : `${reason} (${status})`;
}
