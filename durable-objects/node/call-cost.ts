import { MAX_PACK_BYTES } from "../../core/format/limits.ts";
import type { NodeCall } from "../../core/link/calls.ts";

const PROMPT_MS = 60_000;
/** A disk may have to spin up, or a server to remove a large folder. */
const STORE_MS = 5 * 60_000;
/** Enough for a full pack at the lowest bandwidth limit. */
const BULK_MS = 60 * 60_000;
const BULK_BYTES = 256 * 1024;

interface CallCost {
  deletes: 0 | 1;
  /** At most this many pass through the node's object. */
  bytes: number;
  patienceMs: number;
}

export function costOf(call: NodeCall): CallCost {
  if (call[0] === "startRun" || call[0] === "cancelRun")
    return { deletes: 0, bytes: 0, patienceMs: PROMPT_MS };
  if (call[0] === "listJobFolders") return { deletes: 0, bytes: 0, patienceMs: STORE_MS };
  if (call[0] !== "target") {
    return { deletes: 0, bytes: call[0] === "takeBuiltPack" ? MAX_PACK_BYTES : 0, patienceMs: BULK_MS };
  }
  const [, , , method, [, second]] = call;
  // The second argument is a body or a range.
  const length = (second as { length: number } | undefined)?.length ?? MAX_PACK_BYTES;
  const bytes = method === "put" || method === "get" ? Math.min(length, MAX_PACK_BYTES) : 0;
  return {
    deletes: method === "delete" || method === "removeCopy" ? 1 : 0,
    bytes,
    patienceMs: bytes > BULK_BYTES || method === "checkPack" ? BULK_MS : STORE_MS,
  };
}
