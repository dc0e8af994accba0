import { and, eq, lte, max } from "drizzle-orm";
import type { SnapshotLabel } from "../../../core/api/schemas/entries.ts";
import type { ChunkLocations, ReadableSnapshot } from "../../../core/api/schemas/transfer.ts";
import { HoldfastError } from "../../../core/errors.ts";
import { READ_LEASE } from "../../../core/margins.ts";
import { type FoundChunks, findOwnChunks } from "../chunks/chunk-index.ts";
import { heldBy } from "../chunks/holds.ts";
import type { Context } from "../context.ts";
import { leases, tasks } from "../schema.ts";
import { copyId, getSnapshot, readableCopies, resolveSnapshot } from "./snapshots.ts";

export type OpenedSnapshot = SnapshotLabel & ReadableSnapshot;

export function openSnapshot(context: Context, runId: string): OpenedSnapshot {
  const { run_id, name, ended_at, root, seal, restorable, status } = resolveSnapshot(context, runId);
  if (!restorable || root === null) {
    throw new HoldfastError(
      "snapshot_gone",
      `The snapshot ${run_id} ${status === "deleted" || status === "missing" ? "has been" : "is being"} deleted.`,
    );
  }
  const copies = readableCopies(context, run_id).map(({ target_id, artifact_format }) => ({
    target_id,
    format: artifact_format,
  }));
  return { run_id, name, ended_at, root, seal, copies };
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

/** Without `targetId`, the first. */
export function readableCopy(
  context: Context,
  runId: string,
  targetId: string | undefined,
): { run_id: string; target_id: string } {
  const { run_id, copies } = openSnapshot(context, runId);
  const copy = copies.find(({ target_id }) => target_id === (targetId ?? target_id));
  if (!copy)
    throw new HoldfastError("snapshot_gone", `The snapshot ${run_id} has no copy on the target ${targetId}.`);
  return { run_id, target_id: copy.target_id };
}

export function locateChunks(
  context: Context,
  runId: string,
  targetId: string | undefined,
  chunkIds: string[],
  isHeldOnly = false,
): ChunkLocations {
  const { run_id, target_id } = readableCopy(context, runId, targetId);
  const own = heldBy(context, `copy/${copyId(run_id, target_id)}`);
  return locationsOf(findOwnChunks(context, target_id, chunkIds, own, isHeldOnly));
}

export function locationsOf({ blocks, chunks }: FoundChunks): ChunkLocations {
  return {
    blocks: blocks.map(({ id, pack_hash, offset, length, flaw }) => ({
      id,
      pack: pack_hash,
      offset,
      length,
      ...(flaw && { is_flawed: true }),
    })),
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
