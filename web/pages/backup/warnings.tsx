import type { ReactNode } from "react";
import { formatCount } from "../../../core/units.ts";
import type { Comparison } from "../../transfer/backup/backup.worker.ts";
import type { Way } from "../../transfer/folders/blind-spots.ts";
import { formatNumber } from "../../ui/format.ts";
import { Notice } from "../../ui/notice.tsx";
import { UserText } from "../../ui/text.tsx";

/** For a folder that lacks most of what the job last held, as a wrong one does. */
export function MissingNotice({
  comparison: { previous, changes, isSameName },
}: {
  comparison: Comparison;
}): ReactNode {
  const { count, bytes } = changes.removed;
  if (!previous || (count <= previous.source_files / 2 && bytes <= previous.source_bytes / 2)) return null;
  return (
    <Notice tone="bad" title="Is this the right folder?">
      It lacks most of the job's newest snapshot: {formatNumber(count)} of{" "}
      {formatCount(previous.source_files, "file")},{" "}
      {Math.round((100 * bytes) / Math.max(1, previous.source_bytes))}% by size.
      {!isSameName && previous.source?.path && (
        <>
          {" "}
          That snapshot came from{" "}
          <strong>
            <UserText>{previous.source.path}</UserText>
          </strong>
          .
        </>
      )}{" "}
      Give each folder a job of its own, or retention may in time remove the snapshots of the other.
    </Notice>
  );
}

export function HiddenNotice({ comparison, way }: { comparison: Comparison; way: Way }): ReactNode {
  const { count } = comparison.changes.hidden;
  if (count === 0) return null;
  return (
    <Notice
      tone="warn"
      title={`The browser cannot see ${formatCount(count, "entry", "entries")} of the earlier snapshot`}
    >
      What it cannot see may still be in the folder, yet is not in a backup from here.{" "}
      {way === "handle"
        ? "Drop the folder on this page to include the names that the picker hides. Links need the holdfast command."
        : "Links and names that are not valid Unicode need the holdfast command."}
    </Notice>
  );
}

export function UnreadableNotice({ count }: { count: number }): ReactNode {
  if (count === 0) return null;
  return (
    <Notice tone="warn" title={`${formatCount(count, "entry", "entries")} cannot be read`}>
      The rest is backed up, and the snapshot is marked as partial.
    </Notice>
  );
}
