/** The web server as a program sees it. Node's own client, since fetch may not set Host. */
import { once } from "node:events";
import { request as plain, type IncomingMessage } from "node:http";
import { request as secure } from "node:https";
import { until } from "./process.ts";

export const pageOf = (server: { output: { stderr: string } }) =>
  until(() => /commissioning page is at (\S+)/.exec(server.output.stderr)?.[1]);

export async function open(url: string, { body, token, headers, ...rest }: any = {}) {
  const request = (url.startsWith("https") ? secure : plain)(url, {
    method: body === undefined ? "GET" : "POST",
    headers: { "content-type": "application/json", ...(token && { authorization: `Bearer ${token}` }), ...headers },
    agent: false,
    ...rest,
  });
  request.end(typeof body === "object" ? JSON.stringify(body) : body);
  return (await once(request, "response"))[0] as IncomingMessage;
}

export async function ask(url: string, options = {}) {
  const response = await open(url, options);
  const text = Buffer.concat(await response.toArray()).toString();
  const json = response.headers["content-type"] === "application/json" ? JSON.parse(text) : undefined;
  return { status: response.statusCode, headers: response.headers, text, json };
}
