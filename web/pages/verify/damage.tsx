import { Link } from "@tanstack/react-router";
import type { ReactNode } from "react";
import type { Job } from "../../../core/api/schemas/jobs.ts";
import type { Copy, Snapshot } from "../../../core/api/schemas/snapshots.ts";
import { formatCount } from "../../../core/units.ts";
import { formatDateTime } from "../../ui/format.ts";
import { Notice } from "../../ui/notice.tsx";
import { UserText } from "../../ui/text.tsx";
import { describeTarget, isGone } from "../snapshots/words.ts";
import { DamagedPaths, EncryptedDamage } from "./paths.tsx";

export function describeVerified({ verified_at, verified_percent }: Copy): string {
  if (verified_at === null) return "Never";
  return `${formatDateTime(verified_at)}, ${verified_percent ? `reading ${verified_percent}% of the data` : "structure only"}`;
}

export function JobDamage({ job }: { job: Job }): ReactNode {
  return (
    <Notice
      tone="bad"
      title={`This job has ${formatCount(job.damaged_snapshots, "damaged snapshot")}`}
      action={
        <Link
          to="/jobs/$job_id/snapshots"
          params={{ job_id: job.id }}
          search={{ damaged: "true" }}
          className="button small"
        >
          Show damaged
        </Link>
      }
    >
      An intact replica heals the damage
      {job.format === "chunked_v1" && ", and so does a backup of the same files"}. Retention keeps the last
      intact snapshot meanwhile.
    </Notice>
  );
}

export function SnapshotDamage({ snapshot }: { snapshot: Snapshot }): ReactNode {
  const standing = snapshot.copies.filter((copy) => !isGone(copy));
  const hasIntact = standing.some(({ damaged_at }) => damaged_at === null);
  return standing
    .filter(({ damaged_at }) => damaged_at !== null)
    .map(({ target_id, target, damage_reason, damaged_paths, damaged_entries }) => (
      <div key={target_id} className="stack">
        <Notice tone="bad" title={<UserText>{`The copy on ${describeTarget(target)} is damaged`}</UserText>}>
          <UserText>{damage_reason ?? ""}</UserText>{" "}
          {hasIntact
            ? "A restore takes what it lacks from another copy."
            : "A restore delivers all that it can, and lists the rest."}
        </Notice>
        {snapshot.seal ? (
          <EncryptedDamage snapshot={snapshot} targetId={target_id} />
        ) : (
          <DamagedPaths paths={damaged_paths} count={damaged_entries ?? 0} />
        )}
      </div>
    ));
}
