import { and, eq, getTableName, gt, sql } from "drizzle-orm";
import type { SQLiteTable } from "drizzle-orm/sqlite-core";
import { applyChange, type Tenant } from "./database.ts";
import {
  auditEntries,
  invitations,
  members,
  organizations,
  resetLinks,
  signIns,
  tokens,
} from "./schema/accounts.ts";
import { copies, events, jobs, runs, snapshots, tasks, usageSamples } from "./schema/jobs.ts";
import { nodes, targets } from "./schema/nodes.ts";
import { deliveries, webhooks } from "./schema/webhooks.ts";

const ROWS_PER_STEP = 5000;

const WAYS_IN = [members, tokens, invitations, resetLinks];

/** Every table whose rows belong to an organization. A test holds it against the schema. */
export const OWNED_TABLES: SQLiteTable[] = [
  ...WAYS_IN,
  ...[
    webhooks,
    deliveries,
    targets,
    nodes,
    events,
    tasks,
    copies,
    snapshots,
    runs,
    usageSamples,
    jobs,
    auditEntries,
  ],
];

/** The last part of an organization's deletion, from which there is no way back. All of it is safe to repeat. */
export class Erasure {
  readonly #tenant: Tenant;

  constructor(tenant: Tenant) {
    this.#tenant = tenant;
  }

  /** Ends every membership, token, link and node at once. People keep their accounts. */
  async lockOut(): Promise<void> {
    const { db, organizationId } = this.#tenant;
    await applyChange(
      db,
      db.delete(organizations).where(eq(organizations.id, organizationId)),
      ...WAYS_IN.map((table) => db.delete(table).where(eq(table.organization_id, organizationId))),
      db.update(signIns).set({ organization_id: null }).where(eq(signIns.organization_id, organizationId)),
      db
        .update(nodes)
        .set({ secret_hash: null, enrollment_hash: null, revoked_at: 0 })
        .where(eq(nodes.organization_id, organizationId)),
    );
  }

  /** Of the rows that each have a Durable Object. */
  async idsAfter(kind: "job" | "node", id: string, limit: number): Promise<string[]> {
    const { db, organizationId } = this.#tenant;
    const table = kind === "job" ? jobs : nodes;
    const rows = await db
      .select({ id: table.id })
      .from(table)
      .where(and(eq(table.organization_id, organizationId), gt(table.id, id)))
      .orderBy(table.id)
      .limit(limit);
    return rows.map((row) => row.id);
  }

  /** Whether the table has no more of the organization's rows. */
  async deleteRows(table: SQLiteTable): Promise<boolean> {
    const { db, organizationId } = this.#tenant;
    const name = sql.identifier(getTableName(table));
    const { meta } = await db.run(sql`delete from ${name} where rowid in
      (select rowid from ${name} where organization_id = ${organizationId} limit ${ROWS_PER_STEP})`);
    return meta.changes < ROWS_PER_STEP;
  }
}
