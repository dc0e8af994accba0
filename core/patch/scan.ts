import type { SkippedEntry } from "../api/schemas/runs.ts";
import { DEFAULT_CONCURRENCY } from "../backup/backup.ts";
import { BackupPass } from "../backup/pass.ts";
import type { ScanOptions } from "../backup/scan.ts";
import type { Codec } from "../format/codec.ts";
import { HeldTrees } from "../read/held-trees.ts";
import { type Change, changesBetween } from "./diff.ts";
import type { Index } from "./index-text.ts";
import { snapshotIndex } from "./snapshot-index.ts";

export interface Scan {
  changes: AsyncIterable<Change[]>;
  skipped: SkippedEntry[];
}

/** How a folder differs from an index. It is a backup that stores nothing, so it sees what one would. */
export async function scanFolder(index: Index, options: ScanOptions & { codec: Codec }): Promise<Scan> {
  const trees = new HeldTrees();
  const pass = new BackupPass({
    ...options,
    concurrency: DEFAULT_CONCURRENCY,
    onAdvance: () => {},
    openWriter: () => ({
      lookUp: async () => new Map(),
      reuse: () => true,
      write: async (kind, [chunk], bytes) => void (kind === "tree" && chunk && trees.add(chunk.id, bytes)),
      release: () => {},
      finish: async () => {},
    }),
  });
  const { root } = await pass.run();
  const found = snapshotIndex(trees.reader(root), index.head, options.codec);
  return { changes: changesBetween(index, found, options.codec), skipped: pass.tally.skipped };
}
