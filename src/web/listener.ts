/** The web server's port and certificate, which a reload can change. */
import { once } from "node:events";
import { createServer, type RequestListener, type Server } from "node:http";
import { Server as TlsServer } from "node:https";
import type { AddressInfo } from "node:net";
import { isDeepStrictEqual } from "node:util";
import { codeOf, listenFailure } from "../common/failure.ts";
import type { Log } from "../common/log.ts";
import type { PreparedReload } from "../control/interface.ts";
import type { FileWatch } from "../security/fileWatcher.ts";
import { pace } from "./pace.ts";
import { readCertificate, type Certificate, type TlsFiles } from "./tls.ts";

const MAX_CONNECTIONS = 200;
const TIMEOUTS = { requestTimeout: 10_000, headersTimeout: 10_000, connectionsCheckingInterval: 2000 };

export interface Endpoint {
  host: string;
  port: number;
  /** For the demonstration, which takes a free port if its own is in use. */
  anyPort?: boolean;
  tls: TlsFiles | undefined;
}

async function bind(server: Server, host: string, port: number): Promise<void> {
  await once(server.listen(port, host), "listening");
}

function shut(server: Server | undefined): void {
  server?.close();
  server?.closeAllConnections();
}

/** `reserved` is a server that holds a port for the reload. */
function preparedAs(apply: () => Promise<void> | void, reserved?: Server): PreparedReload {
  return { apply: async () => apply(), abandon: () => shut(reserved) };
}

export class Listener {
  readonly #serve: RequestListener;
  readonly #log: Log;
  #endpoint: Endpoint;
  #server: Server | undefined;
  #watch: FileWatch | undefined;
  /** The port that it has, also where the configuration says 0. */
  port = 0;

  constructor(endpoint: Endpoint, serve: RequestListener, log: Log) {
    this.#endpoint = endpoint;
    this.#serve = serve;
    this.#log = log;
  }

  /** Only by now has a first start made the server's own certificate. */
  async listen(): Promise<void> {
    const endpoint = this.#endpoint;
    const { host, port, tls, anyPort = false } = endpoint;
    const certificate = tls && (await readCertificate(tls));
    const server = this.#create(certificate);
    await bind(server, host, port)
      .catch((error: unknown) =>
        anyPort && codeOf(error) === "EADDRINUSE" ? bind(server, host, 0) : Promise.reject(error as Error),
      )
      .catch((error: unknown) => Promise.reject(listenFailure("web", endpoint, error)));
    this.#adopt(endpoint, server, certificate);
  }

  /** The present port keeps serving until `apply`. Where only the certificate changes, the open pages stay connected. */
  async prepare(next: Endpoint): Promise<PreparedReload> {
    const [present, old] = [this.#endpoint, this.#server];
    if (old === undefined) throw new Error("the page's server does not listen");
    const { host } = next;
    const port = next.port === present.port ? this.port : next.port;
    const staysPut = host === present.host && port === this.port && !next.tls === !present.tls;
    if (staysPut && isDeepStrictEqual(next.tls, present.tls)) return preparedAs(() => void (this.#endpoint = next));
    const certificate = next.tls && (await readCertificate(next.tls));
    if (staysPut) return preparedAs(() => this.#adopt(next, old, certificate));

    const server = this.#create(certificate);
    const take = (): Promise<void> =>
      bind(server, host, port).catch((error: unknown) => Promise.reject(listenFailure("web", { host, port }, error)));
    if (port !== this.port) {
      await take();
      return preparedAs(() => this.#adopt(next, server, certificate), server);
    }

    // Two sockets cannot always share a port, so the old one steps aside for a trial. Its requests go on meanwhile.
    const takeBack = (): Promise<void> => bind(old, present.host, port);
    old.close();
    await take()
      .then(() => shut(server))
      .finally(takeBack);
    return preparedAs(async () => {
      old.close();
      await take().catch(async (error: unknown) => {
        await takeBack();
        throw error;
      });
      this.#adopt(next, server, certificate);
    });
  }

  close(): void {
    this.#watch?.close();
    shut(this.#server);
  }

  #create(certificate: Certificate | undefined): Server {
    const server =
      certificate === undefined
        ? createServer(TIMEOUTS)
        : new TlsServer({ ...TIMEOUTS, ...certificate.context, handshakeTimeout: TIMEOUTS.requestTimeout });
    server.maxConnections = MAX_CONNECTIONS;
    // A port that a reload has only reserved answers nothing.
    pace(server, (request, response) =>
      server === this.#server ? this.#serve(request, response) : response.destroy(),
    );
    return server;
  }

  #adopt(endpoint: Endpoint, server: Server, certificate: Certificate | undefined): void {
    if (server !== this.#server) {
      shut(this.#server);
      server.on("error", (error) => this.#log.warn(`the page's server: ${error.message}`));
    }
    this.#watch?.close();
    this.#watch = server instanceof TlsServer ? certificate?.serveOn(server as TlsServer, this.#log) : undefined;
    this.#server = server;
    this.#endpoint = endpoint;
    this.port = (server.address() as AddressInfo).port;
  }
}
