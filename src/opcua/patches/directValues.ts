/**
 * A Read of our own values, answered from what their nodes hold. A client that polls sends the same list of nodes again
 * and again, so each session keeps the nodes of its last lists.
 */
import {
  AttributeIds,
  DataValue,
  decodeNodeId,
  encodeDataValue,
  NodeClass,
  ReadResponse,
  StatusCodes,
  TimestampsToReturn,
  type BinaryStream,
  type ServerSession,
  type StatusCode,
  type UAVariable,
} from "node-opcua";
import { LIMITS } from "../limits.ts";
import { NAMESPACE } from "../namespaces.ts";
import { isOwnNodeOf } from "./nodesOnDemand.ts";
import { isRemoved } from "./removal.ts";
import { copyWanted, wantsServerTime } from "./timestamps.ts";

/** The lists of one session take this much together. It is enough for every line and tag of twelve cards. */
const KEPT_BYTES = 128 * 1024;
const KEPT_LISTS = 32;

type OutputBinaryStream = Parameters<typeof encodeDataValue>[1];

interface Variable extends UAVariable {
  $dataValue: DataValue;
  /** Set on a variable that works out its value at each read. */
  _timestamped_get_func?: unknown;
}

interface NodeList {
  /** NodesToRead, as the client sends it. */
  bytes: Buffer;
  variables: Variable[];
}

/** By the token of a login. The lists hold what that login may read, and our nodes' permissions never change. */
const listsByLogin = new WeakMap<object, NodeList[]>();

const DENIED: StatusCode[] = [
  StatusCodes.BadUserAccessDenied,
  StatusCodes.BadNotReadable,
  StatusCodes.BadSecurityModeInsufficient,
];

/** Undefined unless each item asks for the whole value of a plain variable of ours, and may have it. */
function variablesIn({ addressSpace, sessionContext }: ServerSession, stream: BinaryStream): Variable[] | undefined {
  const count = stream.readInteger();
  if (count < 1 || count > LIMITS.nodesReadTogether) return undefined;
  const variables: Variable[] = [];
  while (variables.length < count) {
    const nodeId = decodeNodeId(stream);
    // The attribute, the length of the index range, and the namespace and length of the encoding's name.
    const isWhole =
      stream.readUInt32() === (AttributeIds.Value as number) &&
      stream.readInteger() <= 0 &&
      stream.readUInt16() === 0 &&
      stream.readInteger() <= 0;
    const node = isWhole && nodeId.namespace === NAMESPACE.instances ? addressSpace?.findNode(nodeId) : undefined;
    if (node?.nodeClass !== NodeClass.Variable || (node as Variable)._timestamped_get_func) return undefined;
    if (!isOwnNodeOf(nodeId, node)) return undefined;
    variables.push(node as Variable);
  }
  const mayRead = (): boolean =>
    variables.every((variable) => !DENIED.includes(variable.readValue(sessionContext).statusCode));
  const isWanted = stream.length === stream.buffer.length;
  return isWanted && (sessionContext.withPermissionCache?.(mayRead) ?? mayRead()) ? variables : undefined;
}

function variablesFor(session: ServerSession, stream: BinaryStream): Variable[] | undefined {
  const [{ userIdentityToken: login }, bytes] = [session, stream.buffer.subarray(stream.length)];
  if (login === undefined) return undefined;
  const lists = listsByLogin.get(login) ?? [];
  const known = lists.find((list) => list.bytes.length === bytes.length && list.bytes.equals(bytes));
  // A reload may have removed a node.
  if (known !== undefined && !known.variables.some(isRemoved)) return known.variables;

  const variables = variablesIn(session, stream);
  if (variables === undefined || bytes.length > KEPT_BYTES) return variables;
  let room = KEPT_BYTES;
  const newestFirst = [{ bytes: Buffer.from(bytes), variables }, ...lists.filter((list) => list !== known)];
  listsByLogin.set(
    login,
    newestFirst.slice(0, KEPT_LISTS).filter((list) => (room -= list.bytes.length) >= 0),
  );
  return variables;
}

const scratch = new DataValue(null);

function encodeValues(
  values: DataValue[],
  maxAgeMs: number,
  timestamps: TimestampsToReturn,
  stream: OutputBinaryStream,
): void {
  const now = new Date();
  const hasServer = wantsServerTime(timestamps);
  stream.writeInteger(values.length);
  for (const value of values) {
    copyWanted(value, timestamps, scratch);
    // The scan has confirmed each value since then, so an old one gets the present time as the server's.
    if (hasServer && now.getTime() - (value.serverTimestamp?.getTime() ?? -Infinity) > maxAgeMs) {
      scratch.serverTimestamp = now;
      scratch.serverPicoseconds = 0;
    }
    encodeDataValue(scratch, stream);
  }
}

/** Its results exist only as bytes. */
class DirectReadResponse extends ReadResponse {
  readonly #encodeResults: (stream: OutputBinaryStream) => void;

  constructor(encodeResults: (stream: OutputBinaryStream) => void) {
    super(null);
    this.#encodeResults = encodeResults;
  }

  override encode(stream: OutputBinaryStream): void {
    this.responseHeader.encode(stream);
    this.#encodeResults(stream);
    // No DiagnosticInfos.
    stream.writeInteger(0);
  }
}

/** `stream` stands after the request's header. Gives undefined for a request that node-opcua must serve. */
export function readDirectly(session: ServerSession, stream: BinaryStream): ReadResponse | undefined {
  const [maxAgeMs, timestamps] = [stream.readDouble(), stream.readUInt32() as TimestampsToReturn];
  const variables =
    maxAgeMs >= 0 && timestamps <= TimestampsToReturn.Neither ? variablesFor(session, stream) : undefined;
  const values = variables?.map((variable) => variable.$dataValue);
  return values && new DirectReadResponse((output) => encodeValues(values, maxAgeMs, timestamps, output));
}
