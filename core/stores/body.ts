import { HoldfastError } from "../errors.ts";
import { type SizedStream, storeFailure } from "./store.ts";
import type { CreateHash } from "./transport.ts";

export type Body = Uint8Array | SizedStream;

export function wrongDigest(sha256: string | undefined): HoldfastError {
  return new HoldfastError(
    "invalid_pack",
    `The bytes do not hash to ${sha256}: they were truncated or altered on the way. Nothing was stored.`,
  );
}

/**
 * Runs `write` with a body that cannot be completed unless its length and hash are right. When the
 * body is at fault, its own error is thrown, and not what a connection or a disk made of it.
 */
export async function withCheckedBody(
  body: Body,
  digest: { sha256: string | undefined; createHash: CreateHash } | undefined,
  write: (body: Body) => Promise<void>,
): Promise<void> {
  const hash = digest?.sha256 === undefined ? undefined : digest.createHash("sha256");
  let fault: { error: unknown } | undefined;

  async function* checked(): AsyncGenerator<Uint8Array> {
    try {
      let length = 0;
      let last: Uint8Array | undefined;
      for await (const part of partsOf(body)) {
        if (part.length === 0) continue;
        length += part.length;
        if (length > body.length) break;
        hash?.update(part);
        // A server stores the object as soon as it has the last byte, so that waits for the checks.
        if (length < body.length) yield part;
        else last = body instanceof Uint8Array ? part : new Uint8Array(part);
      }
      if (length !== body.length) {
        const found = length > body.length ? "more" : `only ${length}`;
        throw storeFailure(
          "unknown",
          `${body.length} bytes were announced and ${found} came. Nothing was stored.`,
        );
      }
      if (hash && hash.digest("hex") !== digest?.sha256) throw wrongDigest(digest?.sha256);
      if (last) yield last;
    } catch (error) {
      fault = { error };
      throw error;
    }
  }

  if (body instanceof Uint8Array || body.length === 0) {
    return write((await checked().next()).value ?? new Uint8Array());
  }
  await write({ length: body.length, parts: checked() }).catch((error: unknown) => {
    throw fault ? fault.error : error;
  });
}

export function partsOf(body: Body): AsyncIterable<Uint8Array> | Iterable<Uint8Array> {
  return body instanceof Uint8Array ? [body] : body.parts;
}
