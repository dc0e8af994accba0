import type { TaskErrorKind } from "../api/schemas/tasks.ts";
import { concatBytes } from "../bytes.ts";
import { HoldfastError, rootMessageOf } from "../errors.ts";
import { storeFailure } from "./store.ts";
import type { RemoteOptions, StoreAnswer, StoreRequest } from "./transport.ts";

const REDIRECTS = new Set([301, 302, 303, 307, 308]);
const MAX_REDIRECTS = 5;
const MAX_TEXT_BYTES = 64 * 1024 * 1024;
const MAX_DISCARDED_BYTES = 64 * 1024;

export interface ByteRange {
  offset: number;
  length: number;
}

export interface Call extends StoreRequest {
  url: string;
  /** Completes "The server failed to …". */
  action: string;
}

export interface Reply extends StoreAnswer {
  /** Where the redirects ended. */
  url: string;
  action: string;
}

export interface Server {
  /** Such as "The WebDAV server". */
  label: string;
  /** Blanked wherever a server or a runtime echoes them. */
  secrets: string[];
  /** The request's headers, with credentials. */
  authorize(url: string, request: StoreRequest): Promise<Record<string, string>>;
}

/** What S3 and WebDAV share: the guard, redirects, reading answers whole, and wording failures. */
export class HttpClient {
  readonly #server: Server;
  readonly #options: RemoteOptions;

  constructor(server: Server, options: RemoteOptions) {
    this.#server = server;
    this.#options = options;
  }

  /** The reply's body must be read or discarded. */
  async send({ url, action, ...request }: Call): Promise<Reply> {
    const home = new URL(url).origin;
    let isHome = true;
    await this.#options.guard?.(url);
    for (let hops = 0; ; hops++) {
      const signed = isHome ? await this.#server.authorize(url, request) : request.headers;
      const headers = { ...signed, "accept-encoding": "identity" };
      const answer = await this.#options.transport(url, { ...request, headers }).catch((error: unknown) => {
        throw this.#connectionFailure(action, error);
      });
      const reply = { ...answer, url, action };
      const location = REDIRECTS.has(reply.status) ? reply.header("location") : undefined;
      if (location === undefined) {
        if (isHome || reply.status < 300 || reply.status === 416) return reply;
        // A stranger's 404 does not prove that the object is gone.
        await this.discard(reply);
        throw this.failure(
          "http",
          action,
          `it redirects to ${new URL(url).origin}, which answered ${reply.status}`,
        );
      }
      await this.discard(reply);
      if (hops === MAX_REDIRECTS) throw this.failure("config", action, "it redirects in a loop");
      const next = this.#redirectTarget(reply, location);
      await this.#options.guard?.(next.href);
      isHome &&= next.origin === home;
      if (!mayFollow(request.method, url, next.href, isHome)) {
        const cause = `it redirects to ${next.origin}${next.pathname}. Give the target its final address`;
        throw this.failure("config", action, cause);
      }
      url = next.href;
    }
  }

  /** The body, which fails unless all of it arrives. */
  async *parts(reply: Reply): AsyncGenerator<Uint8Array> {
    let length = 0;
    try {
      for await (const part of reply.body) {
        length += part.length;
        yield part;
      }
    } catch (error) {
      throw this.#connectionFailure(reply.action, error);
    }
    const announced = reply.header("content-encoding") ? 0 : Number(reply.header("content-length"));
    if (length < announced) throw this.failure("network", reply.action, "its answer was cut off");
  }

  /** The bytes of a 200 or 206. A server may ignore the range and send the whole object. */
  async bytes(reply: Reply, range?: ByteRange): Promise<Uint8Array> {
    const { offset, length } = range ?? { offset: 0, length: Number.POSITIVE_INFINITY };
    const end = offset + length;
    const sent = reply.status === 206 ? sentRange(reply) : { start: 0, end: Number.POSITIVE_INFINITY };
    if (!sent || sent.start > offset || sent.end < end) {
      reply.cancel();
      throw this.failure("http", reply.action, "it sent another range than was asked for");
    }
    const kept: Uint8Array[] = [];
    let position = sent.start;
    for await (const part of this.parts(reply)) {
      if (position >= end) break;
      if (position + part.length > offset)
        kept.push(part.subarray(Math.max(0, offset - position), end - position));
      position += part.length;
    }
    return concatBytes(kept);
  }

  async text(reply: Reply): Promise<string> {
    const decoder = new TextDecoder();
    let text = "";
    for await (const part of this.parts(reply)) {
      text += decoder.decode(part, { stream: true });
      if (text.length > MAX_TEXT_BYTES) throw this.failure("http", reply.action, "its answer is too large");
    }
    return text + decoder.decode();
  }

  /** Reads a short body to its end, which keeps the connection. */
  async discard(reply: Reply): Promise<void> {
    let length = 0;
    try {
      for await (const part of reply.body) {
        length += part.length;
        if (length > MAX_DISCARDED_BYTES) return;
      }
    } catch {
      // The status has said all that matters.
    }
  }

  failure(kind: TaskErrorKind, action: string, cause: string): HoldfastError {
    const blanked = this.#server.secrets.reduce(
      (text, secret) => (secret.length < 4 ? text : text.replaceAll(secret, "***")),
      cause,
    );
    const line = blanked.replace(/\p{Cc}+/gu, " ").slice(0, 400);
    return storeFailure(kind, `${this.#server.label} failed to ${action}: ${line.replace(/\.?\s*$/, ".")}`);
  }

  #connectionFailure(action: string, error: unknown): HoldfastError {
    return error instanceof HoldfastError ? error : this.failure("network", action, rootMessageOf(error));
  }

  #redirectTarget({ url, action }: Reply, location: string): URL {
    const next = URL.canParse(location, url) ? new URL(location, url) : undefined;
    if (next?.protocol !== "https:" && next?.protocol !== new URL(url).protocol)
      throw this.failure("config", action, "it redirects to an address that is not valid or not secure");
    next.username = "";
    next.password = "";
    return next;
  }
}

/** Downloads may come from anywhere. A write or a delete never goes to another path than was meant. */
function mayFollow(method: string, from: string, to: string, isHome: boolean): boolean {
  if (method === "GET" || method === "HEAD") return true;
  return isHome && (method === "PROPFIND" || from === `${to}/`);
}

/** A range that reaches the object's end has no end of its own. */
export function sentRange(reply: Reply): { start: number; end: number } | undefined {
  const match = /^bytes (\d+)-(\d+)\/(\d+|\*)$/.exec(reply.header("content-range") ?? "");
  if (!match) return undefined;
  const end = Number(match[2]) + 1;
  return { start: Number(match[1]), end: end < Number(match[3]) ? end : Number.POSITIVE_INFINITY };
}

/** HTTP cannot ask for no bytes, so that asks for one. */
export function rangeHeader(range: ByteRange | undefined): Record<string, string> {
  return range ? { range: `bytes=${range.offset}-${range.offset + Math.max(1, range.length) - 1}` } : {};
}

export function kindOfStatus(status: number): TaskErrorKind {
  if (status === 401 || status === 403 || status === 407) return "auth";
  return REDIRECTS.has(status) || [404, 405, 413, 414, 501].includes(status) ? "config" : "http";
}

/** The address without a closing slash, a query or credentials. */
export function baseUrl(address: string): string {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (url?.protocol !== "http:" && url?.protocol !== "https:")
    throw storeFailure("config", "The target's address must be a URL that begins with http:// or https://.");
  return url.origin + url.pathname.replace(/\/+$/, "");
}
