import type { Work } from "../../../core/link/order.ts";
import { backupExcludes } from "../../../core/plan/filesystems.ts";
import type { Context } from "../context.ts";
import type { CopyRecord, RunRecord } from "../schema.ts";
import { getSnapshot } from "../snapshots/snapshots.ts";
import { volumeKeyOf } from "../targets/targets.ts";
import { copiesToVerify } from "../verify/requests.ts";
import { isVolumeRun } from "./ending.ts";
import { copyPlanOf, subjectOf, writingRun } from "./runs.ts";

/** What a node is told to do for a run. */
export function workOf(context: Context, run: RunRecord): Work {
  const { options } = run;
  const snapshot_id = subjectOf(run);
  const target_id = run.target_id ?? context.records.job().target_id;
  if (isVolumeRun(run)) {
    const volume = { target_id, key: volumeKeyOf(context, target_id, snapshot_id) };
    if (options.kind === "restore")
      return { kind: "volume_restore", ...volume, path: options.path, snapshot_id };
    return { kind: "volume_archive", ...volume, path: run.source?.path ?? "" };
  }
  switch (options.kind) {
    case "backup": {
      const job = context.records.job();
      return {
        kind: "backup",
        path: run.source?.path ?? "",
        excludes: backupExcludes(job),
        rules: job.ignores,
        copy: copyPlanOf(context, writingRun(run)),
      };
    }
    case "replication": {
      const { ended_at, summary } = getSnapshot(context, snapshot_id);
      return {
        kind: "replication",
        snapshot_id,
        ended_at,
        summary,
        rewrite_from: options.rewrites && options.source_target_id,
        copy: copyPlanOf(context, writingRun(run)),
      };
    }
    case "restore":
      return { includes: [], tree_level: 1, ...options, snapshot_id };
    case "verify": {
      const copies = copiesToVerify(context, run.snapshot_id, target_id);
      const isVolume = (copy: CopyRecord): boolean => copy.artifact_format === "volume_v1";
      return {
        ...{ kind: "verify", target_id, share: options.share },
        snapshot_ids: copies.filter((copy) => !isVolume(copy)).map(({ run_id }) => run_id),
        volumes: copies.filter(isVolume).map(({ run_id, own_bytes }) => ({
          run_id,
          key: volumeKeyOf(context, target_id, run_id),
          sha256: getSnapshot(context, run_id).root ?? "",
          size: own_bytes,
        })),
      };
    }
  }
}
