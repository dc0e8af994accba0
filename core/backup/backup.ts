import type { RunProgress, RunSummary, SkippedEntry } from "../api/schemas/runs.ts";
import type { CommitResult } from "../api/schemas/transfer.ts";
import { hasCode, messageOf } from "../errors.ts";
import type { Codec } from "../format/codec.ts";
import { withHeartbeat } from "../retry.ts";
import type { Clock } from "../time.ts";
import { type BlockUse, thinBlocks } from "./block-usage.ts";
import { ChunkWriter } from "./chunk-writer.ts";
import { type CacheStorage, FileCache } from "./file-cache.ts";
import { PackUploader } from "./pack-uploader.ts";
import { type BackupConcurrency, BackupPass } from "./pass.ts";
import type { Baseline, ScanOptions } from "./scan.ts";
import type { Sink } from "./sink.ts";

export const DEFAULT_CONCURRENCY: BackupConcurrency = { reads: 4, seals: 8, uploads: 3 };
const COMMIT_ATTEMPTS = 3;
/** So that a backup that is killed need not read everything again. */
const CACHE_SAVE_INTERVAL_MS = 60_000;
export const PROGRESS_INTERVAL_MS = 200;

export interface BackupOptions extends ScanOptions {
  sink: Sink;
  codec: Codec;
  clock: Clock;
  /** Asked first; `baseline` serves for the files that it does not know. */
  cacheStorage?: CacheStorage;
  cacheSaveIntervalMs?: number;
  concurrency?: Partial<BackupConcurrency>;
  onProgress?: (progress: RunProgress) => void;
  /** Something went wrong that costs time, not data. */
  onWarning?: (message: string) => void;
}

export interface BackupResult extends CommitResult {
  root: string;
  summary: RunSummary;
  skipped: SkippedEntry[];
}

/** The backup engine. */
export async function runBackup(options: BackupOptions): Promise<BackupResult> {
  const cache = new FileCache(options.codec, options.cacheStorage);
  const saveCache = (): Promise<void> =>
    cache
      .save()
      .catch((error: unknown) =>
        options.onWarning?.(`The cache was not saved, so the next backup reads more: ${messageOf(error)}`),
      );
  const { cacheSaveIntervalMs = CACHE_SAVE_INTERVAL_MS } = options;
  await cache.load();
  try {
    return await withHeartbeat(options.clock, cacheSaveIntervalMs, saveCache, () =>
      passUntilCommitted(options, cache),
    );
  } finally {
    await saveCache();
  }
}

/**
 * Usually one pass. Another follows when blocks are used thinly, or when the commit finds that some
 * are gone (invariant 2). With the first one's cache, it reads only the files concerned.
 */
async function passUntilCommitted(options: BackupOptions, cache: FileCache): Promise<BackupResult> {
  const spent = { read_files: 0, read_bytes: 0, transfer_bytes: 0 };
  const { sink, codec } = options;
  const concurrency = { ...DEFAULT_CONCURRENCY, ...options.concurrency };
  let avoided: ReadonlySet<string> = new Set();
  for (let refusals = 0, isFirst = true; ; isFirst = false) {
    const report = (): void => options.onProgress?.(pass.tally.progress());
    const pass: BackupPass<BlockUse[]> = new BackupPass({
      ...options,
      cache,
      baseline: firstOf(cache, options.baseline),
      concurrency,
      openWriter: (onUploaded) =>
        new ChunkWriter(sink, new PackUploader({ ...concurrency, codec, sink, onUploaded }), {
          avoided,
          expected: cache.blocks(),
        }),
      onAdvance: report,
    });
    const { summary, skipped } = pass.tally;
    Object.assign(summary, spent);
    const { root, written: blocks } = await withHeartbeat(
      options.clock,
      PROGRESS_INTERVAL_MS,
      async () => report(),
      () => pass.run(),
    );
    cache.dropUnseen();
    Object.assign(spent, {
      read_files: summary.read_files,
      read_bytes: summary.read_bytes,
      transfer_bytes: summary.transfer_bytes,
    });

    // A backup that found nothing new sends nothing.
    if (isFirst && summary.transfer_bytes > 0) {
      avoided = thinBlocks(blocks);
      if (avoided.size > 0) continue;
    }
    try {
      const committed = await options.sink.commit({
        root,
        blockIds: blocks.map((block) => block.id),
        summary,
        skipped,
      });
      return { ...committed, root, summary, skipped };
    } catch (error) {
      if (!hasCode(error, "blocks_missing", "lease_expired") || ++refusals === COMMIT_ATTEMPTS) throw error;
    }
  }
}

export function firstOf(cache: Baseline, fallback: Baseline | undefined): Baseline {
  if (!fallback) return cache;
  return {
    async folder(path) {
      const [cached, other] = await Promise.all([cache.folder(path), fallback.folder(path)]);
      return (file) => cached(file) ?? other(file);
    },
  };
}
