import type { RunSource } from "../api/schemas/runs.ts";
import type { Snapshot } from "../api/schemas/snapshots.ts";
import type { Sink } from "../backup/sink.ts";
import { utf8 } from "../bytes.ts";
import { damaged, HoldfastError } from "../errors.ts";
import type { Manifest, SnapshotIdentity } from "../format/manifest.ts";
import { fromBase64Url, fromBytes, toBase64Url, toBytes } from "../names.ts";
import { webCryptography } from "./cipher.ts";
import type { JobKey } from "./job-key.ts";

/** What only a holder of the job's key can say of a snapshot, or read. */
export interface SealedFacts {
  root: string;
  name: string | null;
  started_at: number;
  /** With the path, which the hub is not told. */
  source: RunSource | null;
  source_files: number;
  source_dirs: number;
  source_bytes: number;
}

/** A snapshot, as a hub or a store describes it. */
export interface Claimed {
  run_id: string;
  root: string | null;
  seal?: string | null;
}

/** Seals each commit, and keeps the names of skipped entries from the hub. Without a key, it is `sink`. */
export function sealingSink(sink: Sink, key: JobKey | undefined, identity: SnapshotIdentity): Sink {
  if (!key) return sink;
  const { run_id, name, started_at, source } = identity;
  return {
    ...sink,
    async commit(commit) {
      const { source_files, source_dirs, source_bytes } = commit.summary;
      const facts = { root: commit.root, name, started_at, source, source_files, source_dirs, source_bytes };
      return sink.commit({ ...commit, skipped: [], seal: await makeSeal(key, run_id, facts) });
    },
  };
}

export async function makeSeal(key: JobKey, runId: string, facts: SealedFacts): Promise<string> {
  const header = utf8(runId);
  const sealed = await webCryptography.cipher(key.seals).encrypt(header, utf8(JSON.stringify(facts)));
  return toBase64Url(fromBytes(sealed.subarray(header.length)));
}

/**
 * Fails unless a holder of the key committed this root as this snapshot. Otherwise a hub could swap two
 * snapshots, or pass off as a root a file that someone had planted in the source.
 */
export async function openSeal(key: JobKey, { run_id, root, seal }: Claimed): Promise<SealedFacts> {
  const isWellFormed = typeof seal === "string" && /^[\w-]+$/.test(seal) && seal.length % 4 !== 1;
  const plain = isWellFormed
    ? await webCryptography.cipher(key.seals).decrypt(utf8(run_id), toBytes(fromBase64Url(seal)))
    : undefined;
  const facts: SealedFacts | undefined = plain && JSON.parse(new TextDecoder().decode(plain));
  if (!facts || facts.root !== root) throw forged(run_id);
  return facts;
}

/** Fails if anything that the seal covers was edited. Gives the manifest with its source's path. */
export async function authenticManifest(key: JobKey, manifest: Manifest): Promise<Manifest> {
  const { root: _, source, ...facts } = await openSeal(key, manifest);
  const claimed: Record<string, unknown> = { ...manifest.summary, ...manifest };
  if (Object.entries(facts).some(([field, value]) => claimed[field] !== value)) throw forged(manifest.run_id);
  return { ...manifest, source };
}

/** Where a snapshot came from. Of an encrypted one, the hub neither knows that nor is believed. */
export async function sourceOf(
  snapshot: Pick<Snapshot, "run_id" | "root" | "seal" | "source">,
  key: JobKey | undefined,
): Promise<RunSource | null> {
  return (key ? await openSeal(key, snapshot) : snapshot).source;
}

export function needsKey(what: string, remedy: string): HoldfastError {
  return new HoldfastError("job_encrypted", `${what} needs plain text, and this job is encrypted. ${remedy}`);
}

function forged(runId: string): HoldfastError {
  return damaged(`The manifest of the snapshot ${runId} is not authentic: it was altered, or is another's.`);
}
