import { once } from "node:events";
import {
  Agent,
  createServer,
  type IncomingHttpHeaders,
  type IncomingMessage,
  request,
  type Server,
  type ServerResponse,
} from "node:http";
import { type AddressInfo, isIP } from "node:net";
import type { Duplex } from "node:stream";
import { nodeRoutes } from "../../core/api/routes/nodes.ts";
import { HoldfastError, messageOf } from "../../core/errors.ts";
import { CLIENT_ADDRESS_HEADER } from "../http/address.ts";
import type { Settings } from "./settings.ts";
import { declineUpgrade, tunnel } from "./upgrade.ts";

/** Headers that describe one connection, and those that Miniflare or Cloudflare would act on. */
const NOT_FORWARDED = /^(connection|keep-alive|proxy-connection|te|trailer|upgrade|expect|(x-)?mf-.*|cf-.*)$/;

/** Below workerd's five seconds, so that no request is sent into a connection as it closes. */
const WORKER_IDLE_MILLISECONDS = 2000;
/** Above the minute for which proxies commonly keep a connection. */
const CLIENT_IDLE_MILLISECONDS = 75_000;
/** Long enough for a full pack over a very slow line. */
const REQUEST_MILLISECONDS = 3_600_000;
/** A cursor and a path may each be long. */
const MAX_HEADER_BYTES = 64 * 1024;

/**
 * The only socket that others can reach. Neither of Miniflare's is fit for that: the entry socket has
 * `/cdn-cgi/` routes and believes a client's `CF-Connecting-IP`, and a direct socket takes RPC over
 * CONNECT and `request.cf` from a header, and does not tell the client's address.
 */
export class Front {
  readonly #settings: Settings;
  readonly #workerUrl: () => Promise<URL>;
  readonly #agent = new Agent({ keepAlive: true, timeout: WORKER_IDLE_MILLISECONDS });
  readonly #server: Server;

  constructor(settings: Settings, workerUrl: () => Promise<URL>) {
    this.#settings = settings;
    this.#workerUrl = workerUrl;
    const limits = {
      keepAliveTimeout: CLIENT_IDLE_MILLISECONDS,
      requestTimeout: REQUEST_MILLISECONDS,
      maxHeaderSize: MAX_HEADER_BYTES,
    };
    this.#server = createServer(limits, (incoming, outgoing) => {
      this.#forward(incoming, outgoing).catch((error: unknown) => fail(outgoing, error));
    });
    this.#server.on("upgrade", (incoming, client, head) => {
      this.#upgrade(incoming, client, head).catch(() => client.destroy());
    });
  }

  /** Gives the hub's URL. */
  async listen(): Promise<string> {
    const { host, port } = this.#settings;
    await once(this.#server.listen(port, host), "listening").catch((error: NodeJS.ErrnoException) => {
      throw new HoldfastError(
        "usage",
        error.code === "EADDRINUSE"
          ? `Port ${port} on ${host} is already in use. Choose another with --port.`
          : `Cannot listen on port ${port} of ${host}: ${error.message}`,
      );
    });
    return `http://${isIP(host) === 6 ? `[${host}]` : host}:${(this.#server.address() as AddressInfo).port}`;
  }

  close(): void {
    this.#server.close();
    this.#server.closeAllConnections();
    this.#agent.destroy();
  }

  async #forward(incoming: IncomingMessage, outgoing: ServerResponse): Promise<void> {
    const { method, url: path } = incoming;
    if (!path?.startsWith("/")) throw new HoldfastError("invalid_request", "The request must name a path.");
    const headers = this.#headersOf(incoming);
    const { hostname, port } = await this.#workerUrl();
    if (outgoing.destroyed) return;
    const upstream = request({ hostname, port, method, path, headers, agent: this.#agent });

    let answer: IncomingMessage | undefined;
    upstream.on("response", (response) => {
      answer = response;
      const status = response.statusCode ?? 502;
      // workerd may drop a connection on which it has refused a body.
      if (status >= 400 && method !== "GET") upstream.shouldKeepAlive = false;
      outgoing.writeHead(status, forwarded(response.headers));
      // A download that breaks off must not look complete.
      response.on("error", () => outgoing.destroy()).pipe(outgoing);
    });
    upstream.on("error", (error) => {
      if (!answer) fail(outgoing, error);
    });
    outgoing.on("close", () => {
      if (!answer?.complete || !upstream.writableEnded) upstream.destroy();
      // The rest of a refused body is thrown away, so that the client can finish and read the answer.
      incoming.unpipe(upstream).resume();
    });
    // The Worker may refuse a request by its headers, without waiting for a body.
    if (headers["content-length"] || headers["transfer-encoding"]) upstream.flushHeaders();
    incoming.pipe(upstream);
  }

  async #upgrade(incoming: IncomingMessage, client: Duplex, head: Buffer): Promise<void> {
    const { method, path } = nodeRoutes.openNodeSocket;
    const isAgent = incoming.method === method && incoming.url === path;
    if (!isAgent || incoming.headers.upgrade?.toLowerCase() !== "websocket") {
      return declineUpgrade(this.#server, incoming, client, head);
    }
    client.on("error", () => client.destroy());
    const headers = this.#headersOf(incoming);
    const { hostname, port } = await this.#workerUrl();
    if (!client.destroyed) tunnel(client, head, { hostname, port, path, headers });
  }

  #headersOf(incoming: IncomingMessage): IncomingHttpHeaders {
    return { ...forwarded(incoming.headers), [CLIENT_ADDRESS_HEADER]: this.#addressOf(incoming) };
  }

  #addressOf({ headers, socket }: IncomingMessage): string {
    // Only the last entry is the proxy's own; the client wrote any before it.
    const named = String(headers["x-forwarded-for"]).split(",").at(-1)?.trim() ?? "";
    return this.#settings.trustProxy && isIP(named) ? named : (socket.remoteAddress ?? "");
  }
}

function forwarded(headers: IncomingHttpHeaders): IncomingHttpHeaders {
  return Object.fromEntries(Object.entries(headers).filter(([name]) => !NOT_FORWARDED.test(name)));
}

function fail(outgoing: ServerResponse, cause: unknown): void {
  if (outgoing.headersSent) return void outgoing.destroy();
  const error =
    cause instanceof HoldfastError
      ? cause
      : new HoldfastError("hub_unreachable", `The hub is not answering: ${messageOf(cause)}.`);
  outgoing.writeHead(error.status, {
    "content-type": "application/json",
    "x-content-type-options": "nosniff",
  });
  outgoing.end(JSON.stringify({ error: error.toBody() }));
}
