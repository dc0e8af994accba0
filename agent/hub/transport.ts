import http, { type IncomingMessage } from "node:http";
import type { Transport } from "../../core/api/client.ts";
import { causeOf, errnoOf } from "../disk/errno.ts";

const CONNECT_TIMEOUT_MS = 10_000;
/** Far above any answer of a hub, so only a wrong URL can reach it. */
const MAX_ANSWER_BYTES = 256 * 1024 * 1024;

/**
 * HTTP with kept connections. A connection on which nothing moves for `idleMs` is an error. Answers
 * arrive whole, and are read with `text` or `arrayBuffer`.
 */
export function nodeTransport(idleMs: number): Transport {
  return async (url, { method, headers, body, signal }) => {
    // The modules' own agents keep connections alive.
    const { request } = url.startsWith("https:") ? await import("node:https") : http;
    const length = body === undefined ? 0 : Buffer.byteLength(body);
    const sized = method === "GET" ? headers : { ...headers, "content-length": length };
    return new Promise((resolve, reject) => {
      const timeout = Math.min(idleMs, CONNECT_TIMEOUT_MS);
      const outgoing = request(url, { method, headers: sized, signal, timeout });
      const fail = (error: unknown): void => {
        reject(new Error(describeFailure(error)));
        outgoing.destroy();
      };
      // This one takes over once the connection stands.
      outgoing.setTimeout(idleMs, () =>
        fail(outgoing.socket?.connecting ? "connecting timed out" : `no answer for ${idleMs / 1000} s`),
      );
      outgoing.on("error", fail);
      outgoing.on("response", (incoming) => {
        readBody(incoming)
          .then((bytes) => resolve(toResponse(incoming, bytes)))
          // An early refusal leaves the rest of the request unsent.
          .then(() => outgoing.writableFinished || outgoing.destroy(), fail);
      });
      outgoing.end(body);
    });
  };
}

function describeFailure(error: unknown): string {
  // One for each address that the name has.
  if (error instanceof AggregateError) return describeFailure(error.errors[0]);
  if (errnoOf(error) === "ENOTFOUND") return "no host has that name";
  if (errnoOf(error) === "EPROTO") return "it does not speak HTTPS";
  const cause = causeOf(error);
  return cause === "aborted" || cause === "socket hang up" ? "the connection was dropped" : cause;
}

/** Into a buffer of its own, which can move to another thread. */
async function readBody(incoming: IncomingMessage): Promise<Buffer<ArrayBuffer>> {
  let bytes = Buffer.allocUnsafeSlow(checkedSize(Number(incoming.headers["content-length"] ?? 0)));
  let length = 0;
  for await (const part of incoming as AsyncIterable<Buffer>) {
    if (length + part.length > bytes.length) {
      const larger = Buffer.allocUnsafeSlow(2 * checkedSize(length + part.length));
      bytes.copy(larger, 0, 0, length);
      bytes = larger;
    }
    length += part.copy(bytes, length);
  }
  return length === bytes.length ? bytes : Buffer.from(bytes.buffer.slice(0, length));
}

function checkedSize(size: number): number {
  if (size > MAX_ANSWER_BYTES) throw new Error("its answer is too large");
  return size;
}

/** A body given to `Response` would be copied twice more. */
function toResponse(incoming: IncomingMessage, bytes: Buffer<ArrayBuffer>): Response {
  const headers = Object.entries(incoming.headers).map(([name, value]): [string, string] => [
    name,
    String(value),
  ]);
  return Object.assign(new Response(null, { status: incoming.statusCode, headers }), {
    arrayBuffer: async () => bytes.buffer,
    text: async () => bytes.toString(),
  });
}
