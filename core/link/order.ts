import type { KeyFile } from "../api/schemas/keys.ts";
import type { RunSummary } from "../api/schemas/runs.ts";
import type { CopyPlan } from "../api/schemas/transfer.ts";
import type { Share } from "../api/schemas/verify.ts";
import type { TreeLevel } from "../restore/plan.ts";
import type { TargetAccess } from "../targets/access.ts";

/** A volume archive as the hub recorded it. */
export interface VolumeCopy {
  run_id: string;
  key: string;
  sha256: string;
  size: number;
}

/** Data only: nothing here is ever run as a command. */
export type Work =
  | { kind: "backup"; path: string; excludes: string[]; rules: string | null; copy: CopyPlan }
  | {
      kind: "replication";
      snapshot_id: string;
      ended_at: number;
      summary: RunSummary;
      copy: CopyPlan;
      /** The copy exists and is damaged. The one on this target is intact. */
      rewrite_from?: string;
    }
  | { kind: "restore"; snapshot_id: string; path: string; includes: string[]; tree_level: TreeLevel }
  | { kind: "verify"; target_id: string; share: Share; snapshot_ids: string[]; volumes: VolumeCopy[] }
  // `key` is the archive's whole key in the target's bucket.
  | { kind: "volume_archive"; path: string; target_id: string; key: string }
  | { kind: "volume_restore"; path: string; target_id: string; key: string; snapshot_id: string };

/** One run, as the hub hands it to a node. It may arrive more than once. */
export interface WorkOrder {
  job_id: string;
  job_name: string;
  encryption?: KeyFile | null;
  run_id: string;
  work: Work;
  /** By id: those of the job's targets that this node owns. It reaches the others through the hub. */
  targets: Record<string, TargetAccess>;
}
