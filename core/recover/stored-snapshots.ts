// What a job's folder says of its snapshots, with no catalog.
import { z } from "zod";
import { mapLimited } from "../concurrency.ts";
import { COMPLETE_NAME, type FolderManifest, MANIFEST_NAME } from "../folder/layout.ts";
import { type Manifest, manifestKey } from "../format/manifest.ts";
import { listAll, type StoreView } from "../stores/view.ts";
import {
  chunkedManifest,
  completeMark,
  folderManifest,
  fullManifest,
  parseDocument,
  readDocument,
} from "../targets/documents.ts";
import { isRunName } from "../targets/run-folder.ts";

const READS_AT_ONCE = 5;

const versioned = z.object({ version: z.int().min(2) });

/** Where a snapshot may lie: a manifest in `snapshots/`, or a folder of its own. */
export interface Candidate {
  name: string;
  isFolder: boolean;
}

export interface StoredSnapshot extends Candidate {
  manifest: Manifest | FolderManifest;
}

/** A snapshot that is there, and cannot be used. */
export interface Unreadable {
  key: string;
  message: string;
}

/** Newest first, as far as names tell. */
export async function candidatesIn(job: StoreView): Promise<Candidate[]> {
  const { folders } = await listAll(job, "");
  const manifests = folders.has("snapshots") ? [...(await listAll(job, "snapshots")).objects.keys()] : [];
  return [
    ...manifests.flatMap((name) =>
      name.endsWith(".json") ? { name: name.slice(0, -5), isFolder: false } : [],
    ),
    ...Array.from(folders, (name) => ({ name, isFolder: true })),
  ]
    .filter(({ name }) => isRunName(name))
    .sort((left, right) => (left.name < right.name ? 1 : -1));
}

/** Nothing for a folder that is unfinished or no backup. The name `""` is the store's own top. */
export async function readCandidate(
  job: StoreView,
  candidate: Candidate,
): Promise<StoredSnapshot | Unreadable | undefined> {
  const { name, isFolder } = candidate;
  const folder = name === "" ? "" : `${name}/`;
  const mark = isFolder ? await readDocument(job, folder + COMPLETE_NAME) : undefined;
  if (isFolder && !mark) return undefined;
  const key = isFolder ? folder + MANIFEST_NAME : manifestKey(name);
  const stored = await readDocument(job, key);
  const bytes = stored && fullManifest(stored, parseDocument(completeMark, mark));
  const manifest = isFolder ? parseDocument(folderManifest, bytes) : parseDocument(chunkedManifest, bytes);
  if (manifest && (isFolder || manifest.run_id === name)) return { ...candidate, manifest };
  if (manifest) return { key, message: "It is the manifest of another run." };
  if (!bytes) return { key, message: "It cannot be read." };
  const isNewer = parseDocument(versioned, bytes) !== undefined;
  return { key, message: isNewer ? "A newer version wrote it. Upgrade Holdfast." : "It is damaged." };
}

/** Newest first. One that cannot be read does not stop the rest. */
export async function readSnapshots(
  job: StoreView,
  candidates: Candidate[],
): Promise<{ snapshots: StoredSnapshot[]; unreadable: Unreadable[] }> {
  const found = await mapLimited(candidates, READS_AT_ONCE, (candidate) => readCandidate(job, candidate));
  return {
    snapshots: found
      .filter((one) => one !== undefined && "manifest" in one)
      .sort((left, right) => right.manifest.ended_at - left.manifest.ended_at),
    unreadable: found.filter((one) => one !== undefined && "key" in one),
  };
}
