/** Serves the commissioning page, /metrics and /healthz. */
import type { IncomingMessage, ServerResponse } from "node:http";
import { hostname } from "node:os";
import { Failure, messageOf } from "../common/failure.ts";
import { LogThrottle } from "../common/logThrottle.ts";
import type { Interface, Plant, PlantSettings } from "../control/interface.ts";
import { advertisedHosts, hostInUrl, isLoopback } from "../security/hosts.ts";
import { checkedUrl, CrossSiteError, HttpError, sendJson } from "./http.ts";
import { Lines } from "./lines.ts";
import { Listener, type Endpoint } from "./listener.ts";
import { PageSessions } from "./pageSessions.ts";
import { routesFor } from "./routes.ts";
import type { Sources } from "./sources.ts";

export interface WebSettings extends Endpoint {
  advertise: string[];
  admitsStrangers: boolean;
}

/** Until it is started, it refuses every request. */
export function createWebServer(
  first: WebSettings,
  plant: Plant,
): Interface<{ web?: WebSettings | undefined } & PlantSettings> {
  const { io, control, log } = plant;
  let settings = first;
  const sources: Sources = { plant, lines: new Lines(io), revision: 0 };
  const routes = routesFor(sources, new PageSessions(control, () => settings.admitsStrangers));
  const throttle = new LogThrottle<string>(10, (text, count) => log.warn(`${count} more like this: ${text}`));
  const ownNames = ["localhost", hostname()];
  let isStarted = false;
  const scheme = (): string => (settings.tls === undefined ? "http" : "https");

  const answer = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    const names = [...ownNames, settings.host, ...settings.advertise].map((name) => name.toLowerCase());
    const url = checkedUrl(request, scheme(), names);
    if (!isStarted) throw new HttpError(503, "the server is starting");
    const route = routes.get(`${String(request.method)} ${url.pathname}`);
    if (route === undefined) throw new HttpError(404, "there is no such route");
    await route(request, response, url);
  };
  const refuse = (request: IncomingMessage, response: ServerResponse, error: unknown): void => {
    const status = error instanceof HttpError ? error.status : error instanceof Failure ? 503 : 500;
    const address = request.socket.remoteAddress ?? "";
    const text = `the page refused ${address} with ${status}: ${messageOf(error).slice(0, 200)}`;
    // A wrong password and a refused command are in the audit.
    if ((error instanceof CrossSiteError || status === 500) && throttle.admits(address, String(status), 3, text))
      log.warn(text);
    if (response.headersSent) response.destroy();
    else {
      if (status === 401 && request.url === "/metrics") response.setHeader("www-authenticate", 'Basic realm="metrics"');
      // What is left of the body is not read.
      if (!request.complete) response.setHeader("connection", "close");
      sendJson(response, { error: status === 500 ? "internal error" : messageOf(error) }, status);
    }
  };
  const listener = new Listener(
    settings,
    (request, response) => void answer(request, response).catch((error: unknown) => refuse(request, response, error)),
    log,
  );

  const pageUrl = (): string => {
    const name = isLoopback(settings.host) ? settings.host : (advertisedHosts(settings)[0] ?? settings.host);
    return `${scheme()}://${hostInUrl(name)}:${listener.port}/`;
  };
  const announce = (): void => void log.info(`the commissioning page is at ${pageUrl()}`, { page: pageUrl() });

  return {
    async listen() {
      await listener.listen();
      return pageUrl();
    },
    start() {
      isStarted = true;
      announce();
    },
    async prepareReload({ web = settings }) {
      const move = await listener.prepare(web);
      return {
        async apply() {
          const before = pageUrl();
          sources.revision++;
          await move.apply();
          settings = web;
          if (pageUrl() !== before) announce();
        },
        abandon: () => move.abandon(),
      };
    },
    stop() {
      listener.close();
      sources.lines.close();
      throttle.flush();
    },
  };
}
