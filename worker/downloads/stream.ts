import { rootMessageOf } from "../../core/errors.ts";
import type { RequestContext } from "../http/handlers.ts";

/** The lease is renewed between writes, so each must be short enough for a slow line. */
const WRITE_BYTES = 256 * 1024;

export interface Lease {
  renew(): Promise<void>;
  release(): Promise<void>;
}

/**
 * A response body that reads `parts` no faster than the client takes them, and releases the lease
 * however it ends. A failure before the first byte is thrown; a later one breaks the connection.
 */
export async function streamUnderLease(
  context: Pick<RequestContext, "waitUntil">,
  lease: Lease,
  parts: AsyncIterable<Uint8Array>,
  length?: number,
): Promise<ReadableStream> {
  const writes = writesOf(parts, lease);
  const first = await writes.next();
  const { readable, writable } =
    length === undefined ? new IdentityTransformStream() : new FixedLengthStream(length);
  const writer = writable.getWriter();

  const send = async (): Promise<void> => {
    try {
      for (let next = first; !next.done; next = await writes.next()) {
        const isTaken = await writer.write(next.value).then(
          () => true,
          () => false,
        );
        if (!isTaken) return void (await writes.return(undefined));
      }
      await writer.close();
    } catch (error) {
      console.error(`A download broke off: ${JSON.stringify(rootMessageOf(error))}`);
      await writer.abort(error);
    }
  };
  context.waitUntil(send());
  return readable;
}

/** Holds one write back, so that whoever has the last byte can delete the snapshot at once. */
async function* writesOf(parts: AsyncIterable<Uint8Array>, lease: Lease): AsyncGenerator<Uint8Array> {
  let held: Uint8Array | undefined;
  try {
    for await (const part of parts) {
      for (let start = 0; start < part.length; start += WRITE_BYTES) {
        if (held) yield held;
        held = part.subarray(start, start + WRITE_BYTES);
        await lease.renew();
      }
    }
  } finally {
    // If this fails, the lease ends by itself.
    await lease.release().catch(() => {});
  }
  if (held) yield held;
}
