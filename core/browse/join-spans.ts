import type { FileVersion } from "../api/schemas/entries.ts";

/** Makes one span of the pieces into which page ends cut it. */
export function joinSpans(pieces: FileVersion[]): FileVersion[] {
  const spans: FileVersion[] = [];
  for (const piece of pieces) {
    const newer = spans.at(-1);
    if (newer?.version_id !== piece.version_id) spans.push({ ...piece });
    else {
      newer.oldest = piece.oldest;
      newer.snapshot_count += piece.snapshot_count;
    }
  }
  return spans;
}
