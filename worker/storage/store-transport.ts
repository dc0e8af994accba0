import { createHash } from "node:crypto";
import type { StoreAnswer, StoreRequest, StoreTransport } from "../../core/stores/transport.ts";
import { withFixedLength } from "./fixed-length.ts";

const IDLE_MS = 60_000;
/** `fetch` shows no progress within a body that is given whole, so that gets time for this pace. */
const SLOWEST_BYTES_PER_MS = 32;

/** Aborts a request on which nothing moves. */
class Watchdog {
  readonly controller = new AbortController();
  #timer: ReturnType<typeof setTimeout> | undefined;

  arm(milliseconds = IDLE_MS): void {
    this.disarm();
    const reason = new Error(`no answer for ${Math.round(milliseconds / 1000)} s`);
    this.#timer = setTimeout(() => this.controller.abort(reason), milliseconds);
  }

  disarm(): void {
    clearTimeout(this.#timer);
  }
}

async function send(url: string, { method, headers, body }: StoreRequest): Promise<StoreAnswer> {
  const watchdog = new Watchdog();
  let isAnswered = false;
  // A cache may turn HEAD into GET, which breaks a signature.
  const start = (content?: Uint8Array | ReadableStream): Promise<Response> =>
    fetch(url, {
      method,
      headers,
      body: content,
      redirect: "manual",
      cache: "no-store",
      signal: watchdog.controller.signal,
    });
  watchdog.arm(IDLE_MS + (body instanceof Uint8Array ? body.length / SLOWEST_BYTES_PER_MS : 0));
  try {
    const response = await (body === undefined || body instanceof Uint8Array
      ? start(body)
      : withFixedLength(body, start, () => isAnswered || watchdog.arm()));
    return {
      status: response.status,
      header: (name) => response.headers.get(name) ?? undefined,
      body: receive(response, watchdog),
      cancel: () => void response.body?.cancel().catch(() => {}),
    };
  } finally {
    isAnswered = true;
    watchdog.disarm();
  }
}

async function* receive({ body }: Response, watchdog: Watchdog): AsyncGenerator<Uint8Array> {
  if (!body) return;
  try {
    watchdog.arm();
    for await (const part of body) {
      watchdog.disarm();
      yield part;
      watchdog.arm();
    }
  } finally {
    watchdog.disarm();
  }
}

export const workerTransport: StoreTransport = Object.assign(send, { createHash });
