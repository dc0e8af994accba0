import type { RunProgress, RunSummary, SkippedEntry, SkipReason } from "../api/schemas/runs.ts";
import { type ByteString, toText } from "../names.ts";

/** The counts of one walk over the source. */
export class Tally {
  readonly summary: RunSummary = {
    source_files: 0,
    source_dirs: 0,
    source_links: 0,
    source_bytes: 0,
    read_files: 0,
    read_bytes: 0,
    transfer_bytes: 0,
    excluded_entries: 0,
    excluded_by: {},
    unreadable_entries: 0,
    changed_entries: 0,
    vanished_entries: 0,
    special_entries: 0,
    caveat: null,
  };
  readonly skipped: SkippedEntry[] = [];
  readonly found = { files: 0, bytes: 0, isComplete: false };
  /** Of the large file that is being read. */
  partialBytes = 0;

  skip(path: ByteString, reason: SkipReason, message: string): void {
    this.summary[`${reason}_entries`]++;
    this.skipped.push({ path: toText(path), reason, message });
  }

  progress(): RunProgress {
    return {
      total_files: this.found.files,
      total_bytes: this.found.bytes,
      scan_complete: this.found.isComplete,
      done_files: this.summary.source_files,
      done_bytes: this.summary.source_bytes + this.partialBytes,
      transfer_bytes: this.summary.transfer_bytes,
    };
  }
}

/** Whether the snapshot lacks something because of this, or holds it in a doubtful state. */
export function isLoss(skipped: SkippedEntry): boolean {
  return skipped.reason === "unreadable" || skipped.reason === "changed";
}
