import { Link } from "@tanstack/react-router";
import { useVirtualizer } from "@tanstack/react-virtual";
import { memo, type ReactNode, useEffect, useRef } from "react";
import type { ApiEntry } from "../../../core/api/schemas/entries.ts";
import { fromBase64Url } from "../../../core/names.ts";
import { formatBytes, formatMode } from "../../../core/units.ts";
import { useJob } from "../../api/jobs.ts";
import { Badge } from "../../ui/badge.tsx";
import { formatDateTime } from "../../ui/format.ts";
import { UserText, visibleText } from "../../ui/text.tsx";
import { AttachedButton } from "./attached.tsx";
import { EntryActions, EntryIcon } from "./entry.tsx";
import type { SnapshotParams } from "./paths.ts";
import { placeOfPath } from "./place.ts";

const ROW_HEIGHT = 40;
const FETCH_AHEAD_ROWS = 300;

interface ListingProps {
  params: SnapshotParams;
  entries: ApiEntry[];
  complete: boolean;
  onNearEnd: (() => unknown) | undefined;
}

/** Only the rows in view exist, so a folder of any size scrolls smoothly. */
export function Listing({ params, entries, complete, onNearEnd }: ListingProps): ReactNode {
  const scroller = useRef<HTMLDivElement>(null);
  const virtualizer = useVirtualizer({
    count: entries.length,
    getScrollElement: () => scroller.current,
    estimateSize: () => ROW_HEIGHT,
    overscan: 8,
  });
  const rows = virtualizer.getVirtualItems();
  const nearEnd = (rows.at(-1)?.index ?? 0) >= entries.length - FETCH_AHEAD_ROWS;
  useEffect(() => {
    if (nearEnd) onNearEnd?.();
  }, [nearEnd, onNearEnd]);

  return (
    <div className="table-frame listing" ref={scroller}>
      <table aria-label="Files" aria-rowcount={complete ? entries.length + 1 : -1}>
        <thead>
          <tr aria-rowindex={1}>
            <th scope="col">Name</th>
            <th scope="col">Size</th>
            <th scope="col">Modified</th>
            <th scope="col">Mode</th>
            <th scope="col">
              <span className="visually-hidden">Actions</span>
            </th>
          </tr>
        </thead>
        <tbody style={{ height: virtualizer.getTotalSize() }}>
          {rows.map(({ index }) => {
            const entry = entries[index];
            return entry && <Row key={index} {...params} index={index} entry={entry} />;
          })}
        </tbody>
      </table>
    </div>
  );
}

const Row = memo(function Row({
  entry,
  index,
  ...params
}: SnapshotParams & { entry: ApiEntry; index: number }): ReactNode {
  const job = useJob();
  const name = <UserText>{entry.name}</UserText>;
  return (
    <tr aria-rowindex={index + 2} style={{ top: index * ROW_HEIGHT, height: ROW_HEIGHT }}>
      <td title={visibleText(entry.name)}>
        <EntryIcon kind={entry.kind} />
        {entry.kind === "dir" ? (
          <Link
            to="/jobs/$job_id/snapshots/$run_id"
            params={params}
            {...placeOfPath(job, fromBase64Url(entry.raw_path))}
            resetScroll={false}
          >
            {name}
          </Link>
        ) : (
          <span>
            {name}
            {entry.link_target !== null && (
              <span className="muted">
                {" "}
                → <UserText>{entry.link_target}</UserText>
              </span>
            )}
          </span>
        )}
        {entry.unstable && (
          <Badge label="Kept changing" tone="warn" title="The file changed while it was read." />
        )}
        <AttachedButton entry={entry} />
      </td>
      <td>{entry.kind !== "symlink" && formatBytes(entry.size)}</td>
      <td className="muted">{entry.modified_at !== null && formatDateTime(entry.modified_at)}</td>
      <td
        className="muted mono"
        title={entry.uid === null ? undefined : `Owner ${entry.uid}, group ${entry.gid}`}
      >
        {entry.mode !== null && formatMode(entry.mode)}
      </td>
      <td>
        <EntryActions entry={entry} runId={params.run_id} />
      </td>
    </tr>
  );
});
