import { and, eq, gte, inArray, isNotNull, isNull, lte, type SQL, sql } from "drizzle-orm";
import type { SQLiteColumn } from "drizzle-orm/sqlite-core";
import type { PageQuery } from "../../../core/api/schemas/common.ts";
import type { ArtifactFormat, CopyStatus } from "../../../core/api/schemas/snapshots.ts";
import type { Tenant } from "../database.ts";
import { indexedBy } from "../paging.ts";
import { copies, snapshots } from "../schema/jobs.ts";
import { isOfJob, visibleRows } from "./job-rows.ts";

export interface SnapshotFilter {
  status?: CopyStatus[];
  pinned?: boolean;
  damaged?: boolean;
  from?: number;
  to?: number;
  format?: ArtifactFormat;
  node_id?: string;
}

/** How to find the matching snapshots in order. */
export interface SnapshotSearch {
  from: SQL;
  where: SQL | undefined;
  key: [endedAt: SQLiteColumn, runId: SQLiteColumn];
}

/** Goes by the index of whichever filter is likely to match the fewest, and checks the others on the way. */
export function searchFor(
  tenant: Tenant,
  jobId: string,
  filter: SnapshotFilter & Pick<PageQuery, "cursor">,
): SnapshotSearch {
  const { status, pinned, damaged, from, to, format, node_id, cursor } = filter;
  const ofCopy = and(
    format && eq(copies.artifact_format, format),
    node_id === undefined ? undefined : eq(copies.node_id, node_id),
  );
  const isRare = damaged || pinned || (status && !status.includes("present"));
  const key: SnapshotSearch["key"] =
    ofCopy && !isRare ? [copies.snapshot_at, copies.run_id] : [snapshots.ended_at, snapshots.run_id];
  const [ended_at] = key;
  const where = and(
    status && inArray(snapshots.status, status),
    pinned === undefined ? undefined : (pinned ? isNotNull : isNull)(snapshots.pinned_at),
    damaged === undefined ? undefined : (damaged ? isNotNull : isNull)(snapshots.damaged_at),
    from === undefined ? undefined : gte(ended_at, from),
    // SQLite seeks to one upper bound only. The plus sign makes that the cursor.
    to === undefined ? undefined : lte(cursor ? sql`+${ended_at}` : sql`${ended_at}`, to),
  );
  const isItsCopy = and(eq(copies.run_id, snapshots.run_id), isOfJob(copies, jobId), ofCopy);

  if (ofCopy && !isRare) {
    const index = node_id === undefined ? "copies_by_format" : "copies_by_node";
    const tables = sql`${indexedBy(copies, index)} cross join ${snapshots}`;
    return { from: tables, where: and(visibleRows(tenant, copies, jobId), isItsCopy, where), key };
  }
  const index = damaged ? "damaged" : pinned ? "pinned" : status ? "by_status" : "by_time";
  const hasCopy = ofCopy && sql`exists (select 1 from ${copies} where ${isItsCopy})`;
  return { from: indexedBy(snapshots, `snapshots_${index}`), where: and(where, hasCopy), key };
}
