import { DEFAULT_BODY_LIMIT, isBinary, type Route } from "../../core/api/route.ts";
import { concatBytes } from "../../core/bytes.ts";
import { HoldfastError, messageOf } from "../../core/errors.ts";
import { formatCount } from "../../core/units.ts";
import { validate } from "./validate.ts";

export interface BinaryBody {
  /** Knows its length, as R2 requires. */
  stream: ReadableStream<Uint8Array>;
  length: number;
}

/** The body as the route declares it. Nothing past the route's limit is ever held in memory. */
export async function readBody(request: Request, route: Route): Promise<unknown> {
  const limit = route.maxBodyBytes ?? DEFAULT_BODY_LIMIT;
  const declared = request.headers.get("content-length");
  if (Number(declared) > limit) throw tooLarge(limit);
  if (!route.body) return undefined;
  if (!isBinary(route.body)) return validate(route.body, parseJson(await readUpTo(request, limit)), "body");

  if (declared === null) {
    throw new HoldfastError("length_required", "This route needs a Content-Length header.");
  }
  return { stream: request.body ?? new Blob().stream(), length: Number(declared) } satisfies BinaryBody;
}

export async function readWhole({ stream }: BinaryBody): Promise<Uint8Array> {
  const bytes = await new Response(stream).arrayBuffer().catch((cause: unknown) => {
    throw new HoldfastError("invalid_request", "The request's body was cut off.", { cause });
  });
  return new Uint8Array(bytes);
}

async function readUpTo({ body }: Request, limit: number): Promise<Uint8Array> {
  if (!body) return new Uint8Array();
  const reader = body.getReader();
  const parts: Uint8Array[] = [];
  for (let length = 0; length <= limit; ) {
    const { done, value } = await reader.read().catch((cause: unknown) => {
      throw new HoldfastError("invalid_request", "The request's body was cut off.", { cause });
    });
    if (done) return concatBytes(parts);
    parts.push(value);
    length += value.length;
  }
  // The lock is given up only here, which tells `discardUnreadBody` that there is more to read.
  reader.releaseLock();
  throw tooLarge(limit);
}

function parseJson(bytes: Uint8Array): unknown {
  try {
    const text = new TextDecoder("utf-8", { fatal: true, ignoreBOM: false }).decode(bytes);
    return text.trim() === "" ? {} : JSON.parse(text);
  } catch (error) {
    throw new HoldfastError("invalid_json", `The body is not valid JSON: ${messageOf(error)}`);
  }
}

function tooLarge(limit: number): HoldfastError {
  return new HoldfastError(
    "body_too_large",
    `The body is larger than this route's limit of ${formatCount(limit, "byte")}.`,
    { details: { limit_bytes: limit } },
  );
}
