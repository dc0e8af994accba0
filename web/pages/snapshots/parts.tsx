import { Pin, PinOff } from "lucide-react";
import type { ReactNode } from "react";
import type { Snapshot } from "../../../core/api/schemas/snapshots.ts";
import { api } from "../../api/client.ts";
import { Badge } from "../../ui/badge.tsx";
import { ActionButton } from "../../ui/button.tsx";
import { formatDateTime } from "../../ui/format.ts";
import { COPY_STATUS, isGone, isInDoubt } from "./words.ts";

export function SnapshotBadges({ snapshot }: { snapshot: Snapshot }): ReactNode {
  const { pinned_at, pinned_by, quality, quality_reason } = snapshot;
  return (
    <div className="row">
      <Badge {...COPY_STATUS[snapshot.status]} />
      {pinned_at !== null && !isGone(snapshot) && (
        <Badge label="Pinned" tone="info" title={`By ${pinned_by}, ${formatDateTime(pinned_at)}`} />
      )}
      {isInDoubt(snapshot) && (
        <Badge
          label={quality === "partial" ? "Partial" : "Suspect"}
          tone="warn"
          title={quality_reason ?? undefined}
        />
      )}
      {snapshot.in_use && <Badge label="In use" tone="info" />}
    </div>
  );
}

export function PinButton({ snapshot, compact }: { snapshot: Snapshot; compact?: boolean }): ReactNode {
  const pinned = snapshot.pinned_at !== null;
  const label = pinned ? "Unpin" : "Pin";
  const params = { job_id: snapshot.job_id, run_id: snapshot.run_id };
  return (
    <ActionButton
      icon={pinned ? PinOff : Pin}
      run={() => (pinned ? api.unpinSnapshot({ params }) : api.pinSnapshot({ params }))}
      done={pinned ? "Unpinned. Retention may now delete it." : "Pinned. Retention will never delete it."}
      {...(compact
        ? { variant: "quiet", className: "icon", "aria-label": label, title: label }
        : { children: label })}
    />
  );
}
