import http, { type ClientRequest, type IncomingMessage } from "node:http";
import { Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import type { Transport } from "../../core/api/client.ts";
import { causeOf, errnoOf } from "../disk/errno.ts";

const CONNECT_TIMEOUT_MS = 10_000;
/** Far above any answer of a hub, so only a wrong URL can reach it. */
const MAX_ANSWER_BYTES = 256 * 1024 * 1024;
const SLICE_BYTES = 64 * 1024;

/** Awaited before so many bytes are sent, and after so many were received. */
type Throttle = (bytes: number) => Promise<void>;

/**
 * HTTP with kept connections. A connection on which nothing moves for `idleMs` is an error. Answers
 * arrive whole, and are read with `text` or `arrayBuffer`.
 */
export function hubTransport(idleMs: number, throttle?: Throttle): Transport {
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
      // Waiting for its turn is not the hub's silence.
      const pace =
        throttle &&
        (async (bytes: number): Promise<void> => {
          if (!outgoing.socket?.connecting) outgoing.socket?.setTimeout(0);
          await throttle(bytes);
          outgoing.setTimeout(idleMs);
        });
      outgoing.on("response", (incoming) => {
        readBody(incoming, pace)
          .then((bytes) => resolve(toResponse(incoming, bytes)))
          // An early refusal leaves the rest of the request unsent.
          .then(() => outgoing.writableFinished || outgoing.destroy(), fail);
      });
      if (pace && body)
        sendPaced(outgoing, typeof body === "string" ? Buffer.from(body) : body, pace).catch(fail);
      else outgoing.end(body);
    });
  };
}

async function sendPaced(outgoing: ClientRequest, body: Uint8Array, pace: Throttle): Promise<void> {
  for (let start = 0; start < body.length && !outgoing.destroyed; start += SLICE_BYTES) {
    const slice = body.subarray(start, start + SLICE_BYTES);
    await pace(slice.length);
    await new Promise((written) => outgoing.write(slice, written));
  }
  outgoing.end();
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
async function readBody(incoming: IncomingMessage, pace?: Throttle): Promise<Buffer<ArrayBuffer>> {
  let bytes = Buffer.allocUnsafeSlow(checkedSize(Number(incoming.headers["content-length"] ?? 0)));
  let length = 0;
  // Iterating would join the parts that wait, which is one more copy of each and its garbage.
  const write = async (part: Buffer): Promise<void> => {
    if (length + part.length > bytes.length) {
      const larger = Buffer.allocUnsafeSlow(2 * checkedSize(length + part.length));
      bytes.copy(larger, 0, 0, length);
      bytes = larger;
    }
    length += part.copy(bytes, length);
    if (pace) await pace(part.length);
  };
  await pipeline(
    incoming,
    new Writable({ write: (part: Buffer, _, done) => write(part).then(() => done(), done) }),
  );
  return length === bytes.length ? bytes : Buffer.from(bytes.buffer.slice(0, length));
}

function checkedSize(size: number): number {
  if (size > MAX_ANSWER_BYTES) throw new Error("its answer is too large");
  return size;
}

/** Only what the client uses. A real `Response` would copy the body twice more, and load all of `fetch`. */
function toResponse({ statusCode = 0, headers }: IncomingMessage, bytes: Buffer<ArrayBuffer>): Response {
  const response: Partial<Response> = {
    ok: statusCode >= 200 && statusCode < 300,
    status: statusCode,
    headers: { get: (name) => headers[name.toLowerCase()]?.toString() ?? null } as Headers,
    arrayBuffer: async () => bytes.buffer,
    text: async () => bytes.toString(),
  };
  return response as Response;
}
