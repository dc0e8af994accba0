import { and, eq, lte, max } from "drizzle-orm";
import type { SnapshotLabel } from "../../../core/api/schemas/entries.ts";
import type { ChunkLocations } from "../../../core/api/schemas/transfer.ts";
import { HoldfastError } from "../../../core/errors.ts";
import { READ_LEASE } from "../../../core/margins.ts";
import type { BlockSet } from "../chunks/block-set.ts";
import { findChunks } from "../chunks/chunk-index.ts";
import { heldBy } from "../chunks/holds.ts";
import type { Context } from "../context.ts";
import { leases, tasks } from "../schema.ts";
import { copyId, getSnapshot, resolveSnapshot } from "./snapshots.ts";

export type OpenedSnapshot = SnapshotLabel & { root: string };

export function openSnapshot(context: Context, runId: string): OpenedSnapshot {
  const { run_id, name, ended_at, root, restorable, status } = resolveSnapshot(context, runId);
  if (!restorable || root === null) {
    throw new HoldfastError(
      "snapshot_gone",
      `The snapshot ${run_id} ${status === "deleted" || status === "missing" ? "has been" : "is being"} deleted.`,
    );
  }
  return { run_id, name, ended_at, root };
}

/** Takes a lease, or renews it. */
export function takeLease(
  context: Context,
  runId: string,
  id: string,
): OpenedSnapshot & { expires_at: number } {
  const snapshot = openSnapshot(context, runId);
  const lease = { run_id: snapshot.run_id, id, expires_at: context.now() + READ_LEASE };
  context.db
    .insert(leases)
    .values(lease)
    .onConflictDoUpdate({ target: [leases.run_id, leases.id], set: lease })
    .run();
  noteReaders(context, snapshot.run_id);
  return { ...snapshot, expires_at: lease.expires_at };
}

export function releaseLease(context: Context, runId: string, id: string): void {
  const { db, records } = context;
  db.delete(leases)
    .where(and(eq(leases.run_id, runId), eq(leases.id, id)))
    .run();
  if (noteReaders(context, runId) !== null) return;
  for (const task of records.tasks.where(
    and(eq(tasks.run_id, runId), eq(tasks.status, "queued"), eq(tasks.waits_for_reader, true)),
  )) {
    records.tasks.save({ ...task, next_attempt_at: context.now() });
  }
}

export function locateChunks(context: Context, runId: string, chunkIds: string[]): ChunkLocations {
  const { run_id } = openSnapshot(context, runId);
  // The snapshot's own blocks come first, so that no later upload can change what it restores.
  let own: BlockSet | undefined;
  const isOwn = (block: number): boolean => {
    own ??= heldBy(context, `copy/${copyId(run_id, context.records.job().target_id)}`);
    return own.has(block);
  };
  const { blocks, chunks } = findChunks(context, chunkIds, isOwn);
  return {
    blocks: blocks.map(({ id, pack_hash, offset, length }) => ({ id, pack: pack_hash, offset, length })),
    chunks,
  };
}

/** Records on the snapshot when its last lease ends. Invariant 4: a lease needs nobody to remove it. */
function noteReaders(context: Context, runId: string): number | null {
  const { db, records } = context;
  const snapshot = getSnapshot(context, runId);
  db.delete(leases).where(lte(leases.expires_at, context.now())).run();
  const in_use_until =
    db
      .select({ at: max(leases.expires_at) })
      .from(leases)
      .where(eq(leases.run_id, runId))
      .get()?.at ?? null;
  if (in_use_until !== snapshot.in_use_until) records.snapshots.save({ ...snapshot, in_use_until });
  return in_use_until;
}
