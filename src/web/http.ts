/** Requests and answers, with the checks that every route needs. */
import type { IncomingMessage, ServerResponse } from "node:http";
import { isIP } from "node:net";
import type { z } from "zod";

const MAX_BODY_BYTES = 4096;

export const HEADERS = {
  "cache-control": "no-store",
  "content-security-policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  "cross-origin-resource-policy": "same-origin",
  "referrer-policy": "same-origin",
  "x-content-type-options": "nosniff",
};

export type Route = (request: IncomingMessage, response: ServerResponse, url: URL) => Promise<void> | void;

/** Its message is for the person who asked. */
export class HttpError extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

/** A request that a browser made for another site. */
export class CrossSiteError extends HttpError {}

export function send(response: ServerResponse, status: number, type: string, body: string | Buffer): void {
  response.writeHead(status, { ...HEADERS, "content-type": type }).end(body);
}

export function sendJson(response: ServerResponse, body: object, status = 200): void {
  send(response, status, "application/json", JSON.stringify(body));
}

/**
 * Another site can point a name of its own at this address, or have a browser post here. An IP address cannot be
 * such a name, so it needs no listing. Gives the request's URL.
 */
export function checkedUrl({ headers, url = "" }: IncomingMessage, scheme: string, names: string[]): URL {
  const own = URL.parse(`${scheme}://${headers.host ?? ""}`);
  const name = own?.hostname.replace(/^\[|\]$/g, "") ?? "";
  if (own === null || (isIP(name) === 0 && !names.includes(name)))
    throw new CrossSiteError(421, "this server does not go by that name; add it to server.advertise");
  if (headers.origin !== undefined && headers.origin !== own.origin)
    throw new CrossSiteError(403, "a page from another site may not use this server");
  const whole = url.startsWith("/") ? URL.parse(`${own.origin}${url}`) : null;
  if (whole === null) throw new HttpError(400, "that is no path");
  return whole;
}

export function parsed<Shape>(schema: z.ZodType<Shape>, data: unknown): Shape {
  const result = schema.safeParse(data);
  if (result.success) return result.data;
  throw new HttpError(400, result.error.issues.map(({ path, message }) => `${path.join(".")}: ${message}`).join("; "));
}

export async function readJson<Shape>(request: IncomingMessage, schema: z.ZodType<Shape>): Promise<Shape> {
  // A form on another site cannot send this type.
  if (request.headers["content-type"]?.split(";")[0] !== "application/json")
    throw new HttpError(415, "send application/json");
  if (!(Number(request.headers["content-length"]) <= MAX_BODY_BYTES))
    throw new HttpError(413, `send a Content-Length of up to ${MAX_BODY_BYTES} bytes`);
  let data: unknown;
  try {
    data = JSON.parse(Buffer.concat((await request.toArray()) as Buffer[]).toString());
  } catch {
    throw new HttpError(400, "the body is not JSON");
  }
  return parsed(schema, data);
}
