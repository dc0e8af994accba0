import type { Page } from "../api/schemas/common.ts";
import type { SnapshotLabel } from "../api/schemas/entries.ts";
import type { SnapshotReader } from "../read/snapshot-reader.ts";

export interface OpenSnapshot {
  label: SnapshotLabel;
  reader: SnapshotReader;
}

/** `cursor` continues behind it. */
export type ListedSnapshot = OpenSnapshot & { cursor: string };

/** One job's snapshots. */
export interface JobSnapshots {
  /** Fails with `not_found` or `snapshot_gone`. */
  reader(runId: string): Promise<OpenSnapshot>;
  /** Newest first. */
  restorable(cursor: string | undefined, limit: number): Promise<Page<ListedSnapshot>>;
}

const SNAPSHOTS_PER_QUERY = 50;

export async function* snapshotsBehind(
  snapshots: JobSnapshots,
  cursor: string | undefined,
): AsyncGenerator<ListedSnapshot> {
  for (let next: string | null | undefined = cursor; next !== null; ) {
    const page: Page<ListedSnapshot> = await snapshots.restorable(next, SNAPSHOTS_PER_QUERY);
    yield* page.items;
    next = page.next_cursor;
  }
}
