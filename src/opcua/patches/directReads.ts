/**
 * The patch that serves a Read of our values straight from its bytes. Whatever is unusual about a request sends it on to
 * node-opcua, so all refusals are decided there.
 */
import {
  BinaryStream,
  decodeNodeId,
  ReadRequest,
  type Message,
  type OPCUAServer,
  type ReadResponse,
  type ServerSession,
} from "node-opcua";
import { applyPatch, replaces } from "./apply.ts";
import type { Channel } from "./channels.ts";
import { readDirectly } from "./directValues.ts";
import { runningCommandsOf } from "./flowControl.ts";

const READ = ReadRequest.encodingDefaultBinary.value;

interface Header {
  session: ServerSession;
  requestHandle: number;
  returnDiagnostics: number;
}

/** Undefined unless it has the channel's own active session, no AuditEntryId and no AdditionalHeader. */
function headerOf(server: OPCUAServer, channel: Channel, stream: BinaryStream): Header | undefined {
  const session = server.getSession(decodeNodeId(stream), true);
  const [bytes, at] = [stream.buffer, stream.length];
  // The timestamp (8 bytes), requestHandle, returnDiagnostics, auditEntryId, timeoutHint (4 each), additionalHeader (3).
  if (session?.channel !== channel || bytes.readInt32LE(at + 16) > 0 || bytes.readUIntLE(at + 24, 3) !== 0)
    return undefined;
  stream.length += 27;
  return { session, requestHandle: bytes.readUInt32LE(at + 8), returnDiagnostics: bytes.readUInt32LE(at + 12) };
}

/** It changes nothing, so node-opcua can still take the request. */
function prepare(
  server: OPCUAServer,
  channel: Channel,
  body: Buffer,
  offset: number,
): { header: Header; response: ReadResponse } | undefined {
  try {
    const stream = new BinaryStream(body);
    stream.length = offset;
    const header = headerOf(server, channel, stream);
    const response = header && readDirectly(header.session, stream);
    return response && { header, response };
  } catch {
    // node-opcua reports the damage.
    return undefined;
  }
}

export function serveReadsDirectly(server: OPCUAServer): void {
  for (const endpoint of server.endpoints) {
    applyPatch(
      "directReads",
      replaces(endpoint, ({ leanRequestHandler: serveOtherwise }) => ({
        leanRequestHandler(channel, typeId, body, offset, requestId, securityHeader) {
          const mayTry = typeId === READ && runningCommandsOf(channel) === undefined;
          const prepared = mayTry ? prepare(server, channel, body, offset) : undefined;
          if (prepared === undefined)
            return serveOtherwise?.call(endpoint, channel, typeId, body, offset, requestId, securityHeader) === true;

          const { session } = prepared.header;
          const request = { requestHeader: prepared.header, schema: ReadRequest.schema };
          const message = { channel, request, requestId, securityHeader, session } as unknown as Message;
          session.keepAlive();
          session.incrementTotalRequestCount();
          session.incrementRequestTotalCounter("Read");
          channel.send_response("MSG", prepared.response, message);
          return true;
        },
      })),
    );
  }
}
