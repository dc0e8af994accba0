// The small JSON files on a target. Anyone may have edited them, so none is trusted.

import { z } from "zod";
import { count, id, sha256Hex, timestamp } from "../api/schemas/common.ts";
import { seal } from "../api/schemas/keys.ts";
import { runSource, runSummary } from "../api/schemas/runs.ts";
import { utf8 } from "../bytes.ts";
import type { CompleteMark, FolderManifest } from "../folder/layout.ts";
import type { Manifest } from "../format/manifest.ts";
import { type BlobStore, failureKind } from "../stores/store.ts";

const MAX_DOCUMENT_BYTES = 1024 * 1024;

export const folderOwner = z.object({ job_id: id, run_id: id });

const manifest = z.looseObject({
  ...folderOwner.shape,
  version: z.literal(1),
  job_name: z.string(),
  name: z.string().nullable(),
  started_at: timestamp,
  ended_at: timestamp,
  source: runSource.nullable(),
  tiers: z.array(z.string()).optional(),
  expires_at: timestamp.nullable().optional(),
  summary: runSummary,
  root: sha256Hex,
});

export const folderManifest: z.ZodType<FolderManifest> = manifest.extend({
  format: z.enum(["archive_v1", "raw_tree_v1"]),
});

export const chunkedManifest: z.ZodType<Manifest> = manifest.extend({
  format: z.literal("chunked_v1"),
  seal: seal.optional(),
});

export const completeMark: z.ZodType<CompleteMark> = z.object({
  run_id: id,
  manifest_sha256: sha256Hex,
  spare_manifest: z.string().optional(),
  stored_bytes: count,
});

const sidecarLock = z.object({ locked: z.boolean() });

const bareClaim = z.strictObject({ ...folderOwner.shape, format: z.string(), version: z.number() });

/** A complete folder's manifest. The spare stands in only for the bare claim, so that damage still shows. */
export function fullManifest(stored: Uint8Array, mark: CompleteMark | undefined): Uint8Array {
  const isOverwritten = mark && parseDocument(bareClaim, stored)?.run_id === mark.run_id;
  return isOverwritten && mark.spare_manifest ? utf8(mark.spare_manifest) : stored;
}

export function sidecarKey(runId: string): string {
  return `${runId}.meta.json`;
}

/** A larger file comes back cut off, and so fails to parse. */
export function readDocument(store: Pick<BlobStore, "get">, key: string): Promise<Uint8Array | undefined> {
  return store.get(key, { offset: 0, length: MAX_DOCUMENT_BYTES });
}

export function parseDocument<Shape>(
  schema: z.ZodType<Shape>,
  bytes: Uint8Array | undefined,
): Shape | undefined {
  try {
    return schema.parse(JSON.parse(new TextDecoder().decode(bytes)));
  } catch {
    return undefined;
  }
}

/** A failure that may pass is thrown, since it says nothing about the sidecar. */
export async function readLock(
  store: Pick<BlobStore, "get">,
  runId: string,
): Promise<"absent" | "open" | "locked" | "unreadable"> {
  try {
    const bytes = await readDocument(store, sidecarKey(runId));
    if (!bytes) return "absent";
    const sidecar = parseDocument(sidecarLock, bytes);
    return sidecar ? (sidecar.locked ? "locked" : "open") : "unreadable";
  } catch (error) {
    if (failureKind(error) === "auth" || failureKind(error) === "config") return "unreadable";
    throw error;
  }
}
