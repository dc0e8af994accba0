import { Pin, PinOff } from "lucide-react";
import type { ReactNode } from "react";
import type { Snapshot } from "../../../core/api/schemas/snapshots.ts";
import { HoldfastError } from "../../../core/errors.ts";
import { api } from "../../api/client.ts";
import { Badge } from "../../ui/badge.tsx";
import { ActionButton } from "../../ui/button.tsx";
import { formatDateTime } from "../../ui/format.ts";
import { COPY_STATUS, describeTarget, isGone, isInDoubt } from "./words.ts";

/** Why the targets' own record of the pin is out of date, or nothing. */
function sidecarErrors({ copies }: Snapshot): string {
  return copies
    .flatMap(({ target, sidecar_error }) =>
      sidecar_error ? [`${describeTarget(target)}: ${sidecar_error}`] : [],
    )
    .join(" ");
}

async function setPin({ job_id, run_id }: Snapshot, pin: boolean): Promise<void> {
  const request = { params: { job_id, run_id } };
  const errors = sidecarErrors(await (pin ? api.pinSnapshot(request) : api.unpinSnapshot(request)));
  if (errors) {
    const done = pin ? "Pinned" : "Unpinned";
    throw new HoldfastError(
      "store_failed",
      `${done} on the hub, but not yet on the target. ${errors} It is tried again.`,
    );
  }
}

export function SnapshotBadges({ snapshot }: { snapshot: Snapshot }): ReactNode {
  const { pinned_at, pinned_by, quality, quality_reason } = snapshot;
  const unmirrored = sidecarErrors(snapshot);
  return (
    <div className="row">
      <Badge {...COPY_STATUS[snapshot.status]} />
      {snapshot.damaged_at !== null && (
        <Badge label="Damaged" tone="bad" title={`Found ${formatDateTime(snapshot.damaged_at)}`} />
      )}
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
      {unmirrored && <Badge label="Pin not mirrored" tone="warn" title={unmirrored} />}
      {snapshot.in_use && <Badge label="In use" tone="info" />}
    </div>
  );
}

export function PinButton({ snapshot, compact }: { snapshot: Snapshot; compact?: boolean }): ReactNode {
  const pinned = snapshot.pinned_at !== null;
  const label = pinned ? "Unpin" : "Pin";
  return (
    <ActionButton
      icon={pinned ? PinOff : Pin}
      run={() => setPin(snapshot, !pinned)}
      done={pinned ? "Unpinned. Retention may now delete it." : "Pinned. Retention will never delete it."}
      {...(compact
        ? { variant: "quiet", className: "icon", "aria-label": label, title: label }
        : { children: label })}
    />
  );
}
