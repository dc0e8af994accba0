import { createHash } from "node:crypto";
import http, { type ClientRequest, type IncomingMessage } from "node:http";
import { type Body, partsOf } from "../../core/stores/body.ts";
import type { StoreAnswer, StoreRequest, StoreTransport } from "../../core/stores/transport.ts";
import { causeOf } from "../disk/errno.ts";

const IDLE_MS = 120_000;
/** Small enough that a slow line still shows progress, and that a bandwidth limit is even. */
const SLICE_BYTES = 128 * 1024;

export interface NodeTransportOptions {
  /** Awaited before so many bytes are sent, and after so many were received. */
  throttle?: (bytes: number) => Promise<void>;
  /** How long the server may keep a request waiting. Waiting for the caller does not count. */
  idleMs?: number;
  signal?: AbortSignal;
}

/** HTTP for stores, on kept connections, streaming both ways. */
export function nodeTransport(options: NodeTransportOptions = {}): StoreTransport {
  const send = async (url: string, { method, headers, body }: StoreRequest): Promise<StoreAnswer> => {
    // The modules' own agents keep connections alive.
    const { request } = url.startsWith("https:") ? await import("node:https") : http;
    const length = body || method === "POST" ? { "content-length": body?.length ?? 0 } : undefined;
    const outgoing = request(url, { method, headers: { ...headers, ...length }, signal: options.signal });
    return new Exchange(outgoing, options).run(body);
  };
  return Object.assign(send, { createHash });
}

class Exchange {
  readonly #outgoing: ClientRequest;
  readonly #options: NodeTransportOptions;
  #incoming: IncomingMessage | undefined;
  #isOver = false;
  #wake: (() => void) | undefined;

  constructor(outgoing: ClientRequest, options: NodeTransportOptions) {
    this.#outgoing = outgoing;
    this.#options = options;
  }

  async run(body: Body | undefined): Promise<StoreAnswer> {
    const answered = new Promise<IncomingMessage>((resolve, reject) => {
      this.#outgoing.on("error", reject).on("response", (incoming) => {
        // Reading the body reports it.
        this.#incoming = incoming.on("error", () => {});
        resolve(incoming);
      });
    }).finally(() => {
      this.#isOver = true;
      this.#wake?.();
    });
    answered.catch(() => {});
    try {
      if (body) await this.#send(body);
      if (!this.#isOver) this.#outgoing.end();
      const incoming = await this.#watched(answered);
      return {
        status: incoming.statusCode ?? 0,
        header: (name) => incoming.headers[name]?.toString(),
        body: this.#receive(incoming),
        cancel: () => void this.#outgoing.destroy(),
      };
    } catch (error) {
      this.#outgoing.destroy();
      throw readable(error);
    }
  }

  /** Stops when the server answers early, as it does to refuse. */
  async #send(body: Body): Promise<void> {
    for await (const part of partsOf(body)) {
      for (let start = 0; start < part.length; start += SLICE_BYTES) {
        const slice = part.subarray(start, start + SLICE_BYTES);
        await this.#options.throttle?.(slice.length);
        if (this.#isOver) return;
        await this.#watched(
          new Promise<void>((resolve) => {
            this.#wake = resolve;
            this.#outgoing.write(slice, () => resolve());
          }),
        );
      }
    }
  }

  async *#receive(incoming: IncomingMessage): AsyncGenerator<Uint8Array> {
    const parts: AsyncIterator<Buffer> = incoming[Symbol.asyncIterator]();
    try {
      for (
        let next = await this.#watched(parts.next());
        !next.done;
        next = await this.#watched(parts.next())
      ) {
        await this.#options.throttle?.(next.value.length);
        yield next.value;
      }
    } catch (error) {
      throw readable(error);
    } finally {
      if (!incoming.readableEnded || !this.#outgoing.writableEnded) this.#outgoing.destroy();
    }
  }

  async #watched<Result>(wait: Promise<Result>): Promise<Result> {
    const { idleMs = IDLE_MS } = this.#options;
    const timer = setTimeout(
      () => (this.#incoming ?? this.#outgoing).destroy(new Error(`no answer for ${idleMs / 1000} s`)),
      idleMs,
    );
    try {
      return await wait;
    } finally {
      clearTimeout(timer);
    }
  }
}

function readable(error: unknown): unknown {
  const first: unknown = error instanceof AggregateError ? error.errors[0] : error;
  if (!(first instanceof Error && "code" in first)) return first;
  if ("errno" in first) return new Error(causeOf(first));
  return first.code === "ECONNRESET" ? new Error("the connection dropped") : first;
}
