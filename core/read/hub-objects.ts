import { type Api, connectionFailure } from "../api/client.ts";
import { MAX_RANGE_BYTES } from "../api/constants.ts";
import { concatBytes } from "../bytes.ts";
import { hasCode } from "../errors.ts";

export interface ByteRange {
  offset: number;
  length: number;
}

/** An object or a range of it, in requests that the hub can buffer. Undefined when it is not there. */
export async function readRanges(
  api: Api,
  range: ByteRange | undefined,
  signal: AbortSignal | undefined,
  request: (headers: Record<string, string>) => Promise<Response>,
): Promise<Uint8Array | undefined> {
  const parts: Uint8Array[] = [];
  const end = range ? range.offset + range.length : Number.POSITIVE_INFINITY;
  for (let offset = range?.offset ?? 0; offset < end; offset += MAX_RANGE_BYTES) {
    const length = Math.min(MAX_RANGE_BYTES, end - offset);
    let response: Response;
    try {
      response = await request({ range: `bytes=${offset}-${offset + length - 1}` });
    } catch (error) {
      if (hasCode(error, "not_found")) return undefined;
      if (hasCode(error, "range_not_satisfiable")) break;
      throw error;
    }
    const body = await response.arrayBuffer().catch((error: unknown) => {
      throw connectionFailure(api.url, error, signal);
    });
    // A proxy may ignore the range.
    const part =
      response.status === 206 ? new Uint8Array(body) : new Uint8Array(body).subarray(offset, offset + length);
    parts.push(part);
    if (part.length < length) break;
  }
  return parts.length === 1 ? parts[0] : concatBytes(parts);
}
