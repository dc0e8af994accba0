import type { RunSummary } from "../api/schemas/runs.ts";
import type { CommitResult, CopyPlan } from "../api/schemas/transfer.ts";
import { Tally } from "../backup/tally.ts";
import { sealingSink } from "../crypto/seal.ts";
import { HoldfastError, hasCode } from "../errors.ts";
import type { Codec } from "../format/codec.ts";
import type { SnapshotReader } from "../read/snapshot-reader.ts";
import { walkAll } from "../read/walk-all.ts";
import { copyToChunks } from "../replicate/to-chunks.ts";
import { copyToFolder } from "../replicate/to-folder.ts";
import { type HubRun, withHubRun } from "../runs/hub-run.ts";
import { hubSink } from "../runs/hub-sink.ts";
import { openRunFolder } from "../runs/run-folder.ts";
import { type StartOptions, startHubRun } from "../runs/start.ts";
import { unixSeconds } from "../time.ts";

const COMMIT_ATTEMPTS = 3;

export interface CommitOptions extends StartOptions {
  codec: Codec;
  /** What the original source may have hidden from its backup. */
  caveat?: string | null;
}

export interface Committed extends CommitResult {
  root: string;
  summary: RunSummary;
}

/** Makes what a reader holds a new snapshot of the job, in one run that sends only what the job lacks. */
export async function commitSnapshot(reader: SnapshotReader, options: CommitOptions): Promise<Committed> {
  const tally = await tallyOf(reader);
  const { run_id, copy } = await startHubRun(options);
  const { summary, skipped } = tally;
  summary.caveat = options.caveat ?? null;
  return withHubRun({ ...options, runId: run_id }, async (run) => {
    const sink = sealingSink(hubSink(run), options.codec.key, copy.identity);
    for (let attempt = 1; ; attempt++) {
      const blockIds = await writeCopy(reader, run, copy, summary, options);
      try {
        const root = reader.rootId;
        return { ...(await sink.commit({ root, blockIds, summary, skipped })), root, summary };
      } catch (error) {
        // Invariant 2: what was collected meanwhile is sent again.
        if (!hasCode(error, "blocks_missing", "lease_expired") || attempt === COMMIT_ATTEMPTS) throw error;
      }
    }
  });
}

async function writeCopy(
  reader: SnapshotReader,
  run: HubRun,
  { format, identity }: CopyPlan,
  summary: RunSummary,
  { codec, clock, timeAt }: CommitOptions,
): Promise<string[]> {
  const common = { codec, signal: run.signal, onProgress: run.report };
  if (format === "chunked_v1") {
    const { blockIds, transfer_bytes } = await copyToChunks(reader, { ...common, sink: hubSink(run) });
    summary.transfer_bytes += transfer_bytes;
    return blockIds;
  }
  if (format === "volume_v1") throw new HoldfastError("conflict", "A volume is archived by its agent.");
  const store = await openRunFolder(run, identity.run_id);
  const endedAt = timeAt ?? unixSeconds(clock);
  const { stored_bytes } = await copyToFolder(reader, {
    ...common,
    store,
    format,
    identity,
    summary,
    endedAt,
  });
  summary.transfer_bytes = stored_bytes;
  return [];
}

/** A snapshot that was partial stays so wherever it goes. */
async function tallyOf(reader: SnapshotReader): Promise<Tally> {
  const tally = new Tally();
  const { summary } = tally;
  for await (const placed of walkAll(reader)) {
    for (const { path, entry } of placed) {
      if (entry.kind === "unreadable")
        tally.skip(path, "unreadable", "the original backup could not read it");
      else if (entry.kind === "symlink") summary.source_links++;
      else if (entry.kind === "file") summary.source_files++;
      else if (path === "") summary.source_bytes = entry.size;
      else summary.source_dirs++;
      if (entry.kind === "file" && entry.unstable)
        tally.skip(path, "changed", "it kept changing during the original backup");
    }
  }
  return tally;
}
