/** The page's requests. The login's token lasts as long as the tab. */
import type { Update } from "../protocol.ts";

const TOKEN = "token";
const ANSWER_MS = 20_000;

export class NeedsLogin extends Error {}

async function request(path: string, signal: AbortSignal, body?: object): Promise<Response> {
  const token = sessionStorage.getItem(TOKEN);
  const response = await fetch(path, {
    signal,
    headers: { ...(token !== null && { authorization: `Bearer ${token}` }), "content-type": "application/json" },
    // A command also goes out from a tab that is being closed, which matters for the release of a held output.
    ...(body && { method: "POST", body: JSON.stringify(body), keepalive: true }),
  }).catch(() => {
    throw new Error(body ? "no answer came, so the result is not known" : "the server does not answer");
  });
  if (response.ok) return response;
  const { error } = (await response.json()) as { error: string };
  if (response.status !== 401) throw new Error(error);
  sessionStorage.removeItem(TOKEN);
  throw new NeedsLogin(error);
}

export async function ask<Answer>(path: string, body?: object): Promise<Answer> {
  return (await (await request(path, AbortSignal.timeout(ANSWER_MS), body)).json()) as Answer;
}

export async function logIn(name: string, password: string): Promise<void> {
  sessionStorage.setItem(TOKEN, (await ask<{ token: string }>("api/login", { name, password })).token);
}

export async function logOut(): Promise<void> {
  await ask("api/logout", {}).catch(() => undefined);
  sessionStorage.removeItem(TOKEN);
}

export async function* updates(lines: string[], signal: AbortSignal): AsyncGenerator<Update> {
  const query = new URLSearchParams(lines.map((line) => ["line", line]));
  const { body } = await request(`api/stream?${query.toString()}`, signal);
  const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let part = await reader?.read(); part?.done === false; part = await reader?.read()) {
    const texts = (rest + part.value).split("\n");
    rest = texts.pop() ?? "";
    for (const text of texts) yield JSON.parse(text) as Update;
  }
}
