// Applies what a job's object reports. Each statement takes all of a table's rows as one JSON array,
// which stays within D1's limits on parameters and queries. All of it is safe to repeat.

import { getTableColumns, getTableName } from "drizzle-orm";
import type { SQLiteTable } from "drizzle-orm/sqlite-core";
import { auditEntries } from "../schema/accounts.ts";
import { copies, events, runs, snapshots, tasks, usageSamples } from "../schema/jobs.ts";
import { jobStateColumns } from "../schema/records.ts";
import { deliveries } from "../schema/webhooks.ts";

/** Each element of the bound array is `[revision, row]`. */
const field = (column: string): string =>
  column === "revision" ? "value ->> '$[0]'" : `value ->> '$[1].${column}'`;

function insert(
  table: SQLiteTable,
  onConflict: string,
  columns = Object.keys(getTableColumns(table)),
): string {
  const names = columns.map((column) => `"${column}"`).join(", ");
  return `insert into ${getTableName(table)} (${names}) select ${columns.map(field).join(", ")} from json_each(?) where true on conflict ${onConflict}`;
}

function upsert(table: SQLiteTable): string {
  const assignments = Object.keys(getTableColumns(table)).map(
    (column) => `"${column}" = excluded."${column}"`,
  );
  return insert(table, `do update set ${assignments.join(", ")} where excluded.revision > revision`);
}

function updateJob(): string {
  const columns = [...Object.keys(jobStateColumns()), "revision"].filter(
    (column) => column !== "id" && column !== "organization_id",
  );
  const assignments = columns.map((column) => `"${column}" = ${field(column)}`);
  const newest = "select value from json_each(?) order by key desc limit 1";
  return `update jobs set ${assignments.join(", ")} from (${newest}) where id = ${field("id")} and revision < ${field("revision")}`;
}

const FORGOTTEN = `(select ${field("run_id")} from json_each(?1))`;
const IS_OF_JOB = `+job_id = ?1 ->> '$[0][1].job_id'`;

const DELIVERIES_KEPT = 100;

/** Keeps each webhook's newest, and none of a webhook that was deleted meanwhile. */
const PRUNE_DELIVERIES = `delete from deliveries where webhook_id in (select ${field("webhook_id")} from json_each(?))
  and (webhook_id not in (select id from webhooks) or id <= (select id from deliveries as newer
    where newer.webhook_id = deliveries.webhook_id order by id desc limit 1 offset ${DELIVERIES_KEPT}))`;

/** In the order in which they are applied. */
const STATEMENTS = {
  jobs: [updateJob()],
  runs: [upsert(runs)],
  snapshots: [upsert(snapshots)],
  copies: [upsert(copies)],
  tasks: [upsert(tasks)],
  usage_samples: [upsert(usageSamples)],
  deliveries: [upsert(deliveries), PRUNE_DELIVERIES],
  events: [insert(events, "do nothing")],
  audit: [
    insert(
      auditEntries,
      "do nothing",
      Object.keys(getTableColumns(auditEntries)).filter((column) => column !== "seq"),
    ),
  ],
  forgotten_runs: [
    `delete from events where ${IS_OF_JOB}
      and (owner_id in ${FORGOTTEN} or owner_id in (select id from tasks where run_id in ${FORGOTTEN}))`,
    ...["tasks", "copies", "snapshots"].map(
      (table) => `delete from ${table} where run_id in ${FORGOTTEN} and ${IS_OF_JOB}`,
    ),
    `delete from runs where id in ${FORGOTTEN} and ${IS_OF_JOB}`,
  ],
};

export type MirroredName = keyof typeof STATEMENTS;

export interface CatalogChange {
  revision: number;
  name: MirroredName;
  /** As JSON. Fields that the table lacks are passed over. */
  row: string;
}

/** Atomic. `changes` are one job's, oldest first. */
export async function writeChanges(database: D1Database, changes: CatalogChange[]): Promise<void> {
  const batch = Object.entries(STATEMENTS).flatMap(([name, statements]) => {
    const rows = changes
      .filter((change) => change.name === name)
      .map(({ revision, row }) => `[${revision},${row}]`);
    return rows.length > 0
      ? statements.map((statement) => database.prepare(statement).bind(`[${rows.join(",")}]`))
      : [];
  });
  await database.batch(batch);
}
