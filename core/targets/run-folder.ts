import { toHex } from "../bytes.ts";
import { COMPLETE_NAME, MANIFEST_NAME } from "../folder/layout.ts";
import { isStump } from "../stores/keys.ts";
import { failureKind, type TargetStore } from "../stores/store.ts";
import { pagesOf } from "../stores/view.ts";
import {
  completeMark,
  folderManifest,
  folderOwner,
  fullManifest,
  parseDocument,
  readDocument,
  readLock,
} from "./documents.ts";
import type { FolderFinding } from "./handle.ts";

type Ownership =
  { state: "absent" } | { state: "foreign"; why: string } | { state: "own"; manifest?: Uint8Array };

/** The folders of `chunked_v1` lie beside those of runs. */
export function isRunName(name: string): boolean {
  return /^[A-Za-z0-9][\w-]{0,63}$/.test(name) && !/^(?:packs|snapshots)$/i.test(name);
}

/** A folder is a run's own when its manifest says so, or when there is nothing in it to lose. */
export async function ownershipOf(store: TargetStore, jobId: string, runId: string): Promise<Ownership> {
  let hasStumps = false;
  let hasMore = false;
  for await (const { objects, folders } of pagesOf(store, runId)) {
    hasStumps ||= objects.length > 0;
    hasMore = folders.length > 0 || objects.some(({ name }) => !isStump(name));
    if (hasMore) break;
  }
  if (!hasMore) return hasStumps ? { state: "own" } : ownershipOfEmpty(store, runId);
  const manifest = await readDocument(store, `${runId}/${MANIFEST_NAME}`);
  if (!manifest) return { state: "foreign", why: `it has no ${MANIFEST_NAME}` };
  const owner = parseDocument(folderOwner, manifest);
  if (owner?.job_id === jobId && owner.run_id === runId) return { state: "own", manifest };
  return {
    state: "foreign",
    why: `its ${MANIFEST_NAME} ${owner ? "names another job or run" : "is not valid"}`,
  };
}

/** Only the folder above can tell an empty folder from none. */
async function ownershipOfEmpty(store: TargetStore, runId: string): Promise<Ownership> {
  for await (const { objects, folders } of pagesOf(store, "")) {
    if (folders.includes(runId)) return { state: "own" };
    if (objects.some(({ name }) => name === runId)) return { state: "foreign", why: "it is not a folder" };
  }
  return { state: "absent" };
}

export async function inspectFolder(
  store: TargetStore,
  jobId: string,
  runId: string,
): Promise<FolderFinding> {
  if (!isRunName(runId)) return { state: "foreign" };
  const ownership = await ownershipOf(store, jobId, runId).catch(async (error: unknown) => {
    if (failureKind(error) !== "config") throw error;
    // With the target in order, what is left is a link or a file in the folder's place.
    await store.checkMounted();
    return { state: "foreign" as const };
  });
  if (ownership.state !== "own") return { state: ownership.state };
  if (!ownership.manifest) return { state: "incomplete" };
  const mark = parseDocument(completeMark, await readDocument(store, `${runId}/${COMPLETE_NAME}`));
  const bytes = fullManifest(ownership.manifest, mark);
  const manifest = parseDocument(folderManifest, bytes);
  if (!manifest) return { state: "incomplete" };
  const digest = await crypto.subtle.digest("SHA-256", new Uint8Array(bytes));
  if (mark?.run_id !== runId || mark.manifest_sha256 !== toHex(new Uint8Array(digest)))
    return { state: "incomplete" };
  const lock = await readLock(store, runId);
  return {
    state: "complete",
    manifest,
    stored_bytes: mark.stored_bytes,
    locked: lock === "locked" || lock === "unreadable",
  };
}
