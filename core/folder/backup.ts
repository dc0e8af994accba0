import type { RunProgress, RunSummary, SkippedEntry } from "../api/schemas/runs.ts";
import { DEFAULT_CONCURRENCY, PROGRESS_INTERVAL_MS } from "../backup/backup.ts";
import type { ContentWriter } from "../backup/content-writer.ts";
import { BackupPass } from "../backup/pass.ts";
import type { SelectionOptions } from "../backup/selection.ts";
import type { Source } from "../backup/source.ts";
import { type ChunkRef, totalSize } from "../format/content.ts";
import { withHeartbeat } from "../retry.ts";
import { type Clock, unixSeconds } from "../time.ts";
import { type FolderOptions, FolderWriter } from "./writer.ts";

/** Below this, reading a further link again costs less than remembering its chunks. */
const LINKED_FILE_BYTES = 1024 * 1024;

export interface FolderBackupOptions extends FolderOptions, SelectionOptions {
  /** Without it, the time at which the source has been read. */
  endedAt?: number;
  clock: Clock;
  source: Source;

  onProgress?: (progress: RunProgress) => void;
}

export interface FolderBackupResult {
  root: string;
  summary: RunSummary;
  skipped: SkippedEntry[];
  stored_bytes: number;
}

/** Backs up into a self-contained folder. The root is the one that a `chunked_v1` backup gives. */
export async function backUpToFolder(options: FolderBackupOptions): Promise<FolderBackupResult> {
  const { source, excludes, rules, annotations, signal, codec, clock } = options;
  const report = (): void => options.onProgress?.(pass.tally.progress());
  const folder = new FolderWriter(options, (bytes) => {
    summary.transfer_bytes += bytes;
  });
  const pass: BackupPass<void> = new BackupPass({
    source,
    excludes,
    rules,
    annotations,
    signal,
    codec,
    concurrency: DEFAULT_CONCURRENCY,
    openWriter: () => contentWriter(folder, options),
    onAdvance: report,
  });
  const { summary, skipped } = pass.tally;
  let root = "";
  const fill = (): Promise<number> =>
    folder.run(async () => {
      ({ root } = await pass.run());
      return { root, summary, ended_at: options.endedAt ?? unixSeconds(clock) };
    });
  const stored_bytes = await withHeartbeat(clock, PROGRESS_INTERVAL_MS, async () => report(), fill);
  report();
  return { root, summary, skipped, stored_bytes };
}

/** Nothing is stored already, and trees are not stored at all, since they follow from the entries. */
function contentWriter(folder: FolderWriter, { format, codec }: FolderOptions): ContentWriter<void> {
  const linked = new Map<string, ChunkRef[]>();
  return {
    lookUp: async () => new Map(),
    reuse: () => false,
    write: async (kind, chunks, data) =>
      kind === "data" ? folder.write(data.subarray(0, totalSize(chunks))) : undefined,
    release: (data) => codec.free?.([data]),
    linkedChunks: ({ inode, stamp }) => (inode === undefined ? undefined : linked.get(`${inode}/${stamp}`)),
    beginFile: (path, size) => folder.beginFile(path, size),
    dropFile: () => folder.dropFile(),
    addEntry(path, entry, stable) {
      // Only tar can name an earlier file in place of the content.
      const isLink = format === "archive_v1" && entry.kind === "file" && stable?.inode !== undefined;
      if (isLink && entry.size >= LINKED_FILE_BYTES)
        linked.set(`${stable.inode}/${stable.stamp}`, entry.chunks);
      return folder.addEntry(path, entry);
    },
    finish: async () => {},
  };
}
