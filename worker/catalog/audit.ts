import { and, desc, eq, getTableColumns, lt, type SQL } from "drizzle-orm";
import { z } from "zod";
import type { AuditEntry } from "../../core/api/schemas/accounts.ts";
import type { Page, PageQuery } from "../../core/api/schemas/common.ts";
import { decodeCursor } from "../../core/cursor.ts";
import { newId } from "../../core/ids.ts";
import { unixSeconds } from "../../core/time.ts";
import { applyChange, insertIf, PREVIOUS_CHANGED, type Statement, type Tenant } from "./database.ts";
import { pageOf } from "./paging.ts";
import { auditEntries } from "./schema/accounts.ts";

/** A `Caller` is one. */
export interface Actor {
  type: AuditEntry["actor_type"];
  id: string | null;
  label: string;
}

export type AuditFacts = Partial<Pick<AuditEntry, "job_id" | "subject" | "details">>;

const { seq, organization_id, ...shown } = getTableColumns(auditEntries);

export class Audit {
  readonly #tenant: Tenant;

  constructor(tenant: Tenant) {
    this.#tenant = tenant;
  }

  async record(actor: Actor, action: string, facts: AuditFacts = {}): Promise<void> {
    await applyChange(this.#tenant.db, this.#insert(actor, action, facts, undefined));
  }

  /** For a batch: records the statement before it, if that changed anything. */
  ofChange(actor: Actor, action: string, facts: AuditFacts = {}): Statement {
    return this.#insert(actor, action, facts, PREVIOUS_CHANGED);
  }

  async list(query: PageQuery & { job_id?: string; action?: string }): Promise<Page<AuditEntry>> {
    const { db, organizationId } = this.#tenant;
    const ours = eq(organization_id, organizationId);
    const seqOf = (cursor: string) =>
      db
        .select({ seq })
        .from(auditEntries)
        .where(and(ours, eq(shown.id, decodeCursor(cursor, z.string()))));
    const rows = await db
      .select(shown)
      .from(auditEntries)
      .where(
        and(
          ours,
          query.job_id ? eq(shown.job_id, query.job_id) : undefined,
          query.action ? eq(shown.action, query.action) : undefined,
          query.cursor ? lt(seq, seqOf(query.cursor)) : undefined,
        ),
      )
      .orderBy(desc(seq))
      .limit(query.limit + 1);
    return pageOf(rows, query.limit, (row) => row.id);
  }

  #insert(actor: Actor, action: string, facts: AuditFacts, condition: SQL | undefined): Statement {
    const { db, clock, organizationId } = this.#tenant;
    const entry = {
      id: newId(clock.now()),
      organization_id: organizationId,
      created_at: unixSeconds(clock),
      actor_type: actor.type,
      actor_id: actor.id,
      actor: actor.label,
      action,
      job_id: facts.job_id,
      subject: facts.subject,
      details: facts.details ?? {},
    };
    return insertIf(db, auditEntries, entry, condition);
  }
}
