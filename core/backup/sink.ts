import type { RunSummary, SkippedEntry } from "../api/schemas/runs.ts";
import type { ChunkLookup, CommitResult, HeldBlock } from "../api/schemas/transfer.ts";

interface Commit {
  root: string;
  blockIds: string[];
  summary: RunSummary;
  skipped: SkippedEntry[];
  seal?: string;
}

/** Where one run's data goes. */
export interface Sink {
  /** Which of these chunks are stored. Their blocks are held for the run. */
  lookUp(chunkIds: string[]): Promise<ChunkLookup>;
  /** Those of these blocks that are stored. They are held for the run. */
  hold(blockIds: string[]): Promise<HeldBlock[]>;
  /** Fails with `pack_retired` when this name was used and collected before. Keeps no hold on `bytes`. */
  putPack(hash: string, bytes: Uint8Array): Promise<void>;
  /** Fails with `blocks_missing` or `lease_expired` when something that it names is gone. */
  commit(commit: Commit): Promise<CommitResult>;
}
