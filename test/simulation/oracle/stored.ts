import { COMPLETE_NAME } from "../../../core/folder/layout.ts";
import { manifestKey } from "../../../core/format/manifest.ts";
import { decodePackTable, type PackedBlock } from "../../../core/format/pack.ts";
import type { Bucket } from "../platform/bucket.ts";

const tables = new WeakMap<Uint8Array, PackedBlock[]>();

/** The packs that a target really holds, by their own tables. */
export function packsIn({ objects }: Bucket): { key: string; size: number; blocks: PackedBlock[] }[] {
  return [...objects]
    .filter(([key]) => key.startsWith("packs/"))
    .map(([key, bytes]) => {
      if (!tables.has(bytes)) tables.set(bytes, decodePackTable(bytes, bytes.length));
      return { key, size: bytes.length, blocks: tables.get(bytes) };
    });
}

/** The object that is written last, and removed first. */
export function markOf({ run_id, format }: { run_id: string; format: string }): string {
  return format === "chunked_v1" ? manifestKey(run_id) : `${run_id}/${COMPLETE_NAME}`;
}

/** Whether `key` is the copy's alone: its manifest, or anything in its folder. */
export function belongsTo(key: string, copy: { run_id: string; format: string }): boolean {
  return key === markOf(copy) || (copy.format !== "chunked_v1" && key.startsWith(`${copy.run_id}/`));
}
