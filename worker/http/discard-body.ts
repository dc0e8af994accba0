import type { MiddlewareHandler } from "hono";
import { MAX_PACK_BYTES } from "../../core/format/limits.ts";
import type { Clock } from "../../core/time.ts";

const MAX_DISCARDED_BYTES = 4 * MAX_PACK_BYTES;
const MAX_DISCARD_MILLISECONDS = 30_000;

/**
 * workerd drops a connection whose request was not read to its end. The sender would see a reset in
 * place of the refusal, or lose its next request. So the answer is sent whole and at once, but its
 * stream stays open until the rest of the request has been read and thrown away.
 */
export function discardUnreadBody(clock: Clock): MiddlewareHandler {
  return async (context, next) => {
    await next();
    const { body } = context.req.raw;
    const isJson = context.res.headers.get("content-type")?.startsWith("application/json");
    if (!body || body.locked || !isJson) return;

    const answer = new Uint8Array(await context.res.arrayBuffer());
    const { readable, writable } = new FixedLengthStream(answer.length);
    const writer = writable.getWriter();
    const sent = Promise.all([writer.write(answer), discard(body, clock)]).then(() => writer.close());
    // A failure here means that the caller has gone.
    context.executionCtx.waitUntil(sent.catch(() => {}));
    context.res = new Response(readable, context.res);
  };
}

async function discard(body: ReadableStream<Uint8Array>, clock: Clock): Promise<void> {
  const reader = body.getReader();
  const readToEnd = async (): Promise<void> => {
    for (let discarded = 0; discarded <= MAX_DISCARDED_BYTES; ) {
      const { done, value } = await reader.read();
      if (done) return;
      discarded += value.length;
    }
  };
  const finished = new AbortController();
  await Promise.race([readToEnd().catch(() => {}), clock.sleep(MAX_DISCARD_MILLISECONDS, finished.signal)]);
  finished.abort();
}
