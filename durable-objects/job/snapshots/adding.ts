import { and, desc, eq, isNotNull, lte, ne, or } from "drizzle-orm";
import type { ArtifactFormat, CopyRole } from "../../../core/api/schemas/snapshots.ts";
import type { Manifest } from "../../../core/format/manifest.ts";
import { SUSPECT_PREDECESSORS, suspectReason } from "../../../core/retention/suspect.ts";
import { formatCount } from "../../../core/units.ts";
import type { Context } from "../context.ts";
import { type CopyRecord, type SnapshotRecord, snapshots } from "../schema.ts";
import { wantKeyFile } from "../targets/key-files.ts";
import { descriptionOf, targetOf } from "../targets/targets.ts";
import { NO_DAMAGE } from "../verify/damage.ts";
import { beginMending, hasFlaws } from "../verify/mending.ts";
import { copyId, getSnapshot, saveCopy } from "./snapshots.ts";

export type SnapshotFacts = Omit<Manifest, "format" | "version">;

export interface NewCopy {
  run_id: string;
  target_id: string;
  format: ArtifactFormat;
  /** The node that wrote it, which stands in when the hub owns the target. */
  node_id: string;
  role: CopyRole;
  own_bytes: number;
}

/** It counts from when `addCopy` gives it its first copy. */
export function addSnapshot(context: Context, facts: SnapshotFacts): SnapshotRecord {
  const { run_id, name, started_at, ended_at, source, root, summary, tiers = [], expires_at = null } = facts;
  const { source_files, source_dirs, source_bytes, transfer_bytes, caveat } = summary;
  return context.records.snapshots.save({
    ...{
      run_id,
      ...context.records.owner,
      name,
      started_at,
      ended_at,
      source,
      root,
      summary,
      tiers,
      expires_at,
    },
    ...{ source_files, source_dirs, source_bytes, transfer_bytes, caveat },
    ...judge(context, facts),
    seal: facts.seal ?? null,
    status: "missing",
    restorable: false,
    in_use_until: null,
    pinned_at: null,
    pinned_by: null,
    accepted_at: null,
    accepted_by: null,
    verified_at: null,
    damaged_at: null,
  });
}

export function addCopy(
  context: Context,
  { run_id, target_id, format, node_id, role, own_bytes }: NewCopy,
): CopyRecord {
  const { records } = context;
  const target = targetOf(context, target_id);
  const { ended_at, pinned_at } = getSnapshot(context, run_id);
  const copy: CopyRecord = {
    ...{ id: copyId(run_id, target_id), ...records.owner, run_id, target_id, role, own_bytes },
    target: descriptionOf(context, target_id, format),
    node_id: target.node_id ?? node_id,
    artifact_format: format,
    status: "present",
    created_at: context.now(),
    snapshot_at: ended_at,
    ...{
      destroy_at: null,
      deleted_at: null,
      deleted_by: null,
      delete_reason: null,
      last_error: null,
      last_attempt_at: null,
    },
    is_sidecar_stale: pinned_at !== null,
    sidecar_error: null,
    expiry_approved: false,
    damage: null,
    blanket_hold_id: null,
    ...NO_DAMAGE,
    ...{ verified_at: null, verified_percent: null, is_walked: false },
    ...{ cleared_until: 0, harmed_as_of: 0, healed_as_of: 0 },
  };
  saveCopy(context, copy);
  wantKeyFile(context, target_id);
  records.addUsage({ stored_bytes: own_bytes, target_id });
  // Its blocks may heal older copies, and it may hold a flawed one itself.
  if (format === "chunked_v1" && hasFlaws(context, target_id)) beginMending(context);
  return copy;
}

function judge(
  { db }: Context,
  { summary, ended_at }: SnapshotFacts,
): Pick<SnapshotRecord, "quality" | "quality_reason"> {
  const predecessors = db
    .select({ source_files: snapshots.source_files, source_bytes: snapshots.source_bytes })
    .from(snapshots)
    .where(
      and(
        eq(snapshots.status, "present"),
        lte(snapshots.ended_at, ended_at),
        or(ne(snapshots.quality, "suspect"), isNotNull(snapshots.accepted_at)),
      ),
    )
    .orderBy(desc(snapshots.ended_at), desc(snapshots.run_id))
    .limit(SUSPECT_PREDECESSORS)
    .all();
  const suspicion = suspectReason(summary, predecessors);
  if (suspicion) return { quality: "suspect", quality_reason: suspicion };
  const losses = [
    summary.unreadable_entries > 0 &&
      `${formatCount(summary.unreadable_entries, "entry", "entries")} could not be read.`,
    summary.changed_entries > 0 &&
      `${formatCount(summary.changed_entries, "file")} kept changing during the backup.`,
  ].filter(Boolean);
  return losses.length > 0
    ? { quality: "partial", quality_reason: losses.join(" ") }
    : { quality: "good", quality_reason: null };
}
