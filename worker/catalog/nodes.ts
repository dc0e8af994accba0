import { and, eq, gte, isNull, or, type SQL, sql } from "drizzle-orm";
import type { Page, PageQuery } from "../../core/api/schemas/common.ts";
import { DEFAULT_NODE_SETTINGS, type NodeSettings } from "../../core/api/schemas/nodes.ts";
import { notFound } from "../../core/errors.ts";
import { newId } from "../../core/ids.ts";
import { DAY, MINUTE, unixSeconds } from "../../core/time.ts";
import type { Caller } from "../auth/caller.ts";
import { type Actor, Audit } from "./audit.ts";
import { applyChange, type Tenant } from "./database.ts";
import { paginate } from "./paging.ts";
import { visibleRows } from "./records/job-rows.ts";
import { runs } from "./schema/jobs.ts";
import { type NodeRow, nodes } from "./schema/nodes.ts";
import { explainTakenName } from "./taken-name.ts";

const ENROLLMENT_LIFETIME = DAY;
/** So that a commit whose answer was lost can be repeated. */
const ACCESS_AFTER_RUN = 10 * MINUTE;
/** So that an agent which slept through a weekend is told that its run has ended, and stops writing. */
const ACCESS_AFTER_INTERRUPTION = 3 * DAY;

type NewNode = Partial<NodeSettings> & { name: string };

export class Nodes {
  readonly #tenant: Tenant;
  readonly #ours: SQL;

  constructor(tenant: Tenant) {
    this.#tenant = tenant;
    this.#ours = eq(nodes.organization_id, tenant.organizationId);
  }

  /** Revoked ones too. */
  list(query: PageQuery): Promise<Page<NodeRow>> {
    return paginate<NodeRow>(
      query,
      { columns: [nodes.name, nodes.id], direction: "asc", keyOf: (node) => [node.name, node.id] },
      ({ after, orderBy, limit }) =>
        this.#tenant.db
          .select()
          .from(nodes)
          .where(and(this.#ours, after))
          .orderBy(...orderBy)
          .limit(limit),
    );
  }

  async getEvenIfRevoked(id: string): Promise<NodeRow> {
    const [node] = await this.#tenant.db
      .select()
      .from(nodes)
      .where(and(this.#ours, eq(nodes.id, id)));
    if (!node) throw notFound("The node");
    return node;
  }

  async get(id: string): Promise<NodeRow> {
    const node = await this.getEvenIfRevoked(id);
    if (node.revoked_at !== null) throw notFound("The node");
    return node;
  }

  /** Whether the node has a run of the job that is open, or has only just ended. */
  async isAtWork(id: string, jobId: string): Promise<boolean> {
    const { db, clock } = this.#tenant;
    const endedWithin = (seconds: number): SQL => gte(runs.ended_at, unixSeconds(clock) - seconds);
    const current = or(
      sql`${runs.status} in ('queued', 'running')`,
      endedWithin(ACCESS_AFTER_RUN),
      and(sql`${runs.status} = 'interrupted'`, endedWithin(ACCESS_AFTER_INTERRUPTION)),
    );
    const found = await db
      .select({ id: runs.id })
      .from(runs)
      .where(and(visibleRows(this.#tenant, runs, jobId), eq(runs.node_id, id), current))
      // Newest first, where the search ends at once.
      .orderBy(sql`${runs.started_at} desc`)
      .limit(1);
    return found.length > 0;
  }

  async create(caller: Caller, settings: NewNode, enrollmentHash: string): Promise<NodeRow> {
    const { db, clock, organizationId } = this.#tenant;
    const id = newId(clock.now());
    await applyChange(
      db,
      db.insert(nodes).values({
        id,
        organization_id: organizationId,
        ...DEFAULT_NODE_SETTINGS,
        ...settings,
        ...this.#enrollment(enrollmentHash),
        user_id: caller.userId,
        created_by: caller.label,
        created_at: unixSeconds(clock),
      }),
      new Audit(this.#tenant).ofChange(caller, "node.create", { subject: id, details: settings }),
    ).catch(explainTakenName("node", settings.name));
    return this.get(id);
  }

  async update(actor: Actor, node: NodeRow, change: Partial<NewNode>): Promise<void> {
    if (Object.keys(change).length === 0) return;
    await this.#change(actor, "node.update", node, change, change).catch(
      explainTakenName("node", change.name ?? node.name),
    );
  }

  renewEnrollment(actor: Actor, node: NodeRow, enrollmentHash: string): Promise<void> {
    return this.#change(actor, "node.renew_enrollment", node, this.#enrollment(enrollmentHash));
  }

  revoke(actor: Actor, node: NodeRow): Promise<void> {
    return this.#change(actor, "node.revoke", node, {
      revoked_at: unixSeconds(this.#tenant.clock),
      enrollment_hash: null,
      enrollment_expires_at: null,
    });
  }

  #enrollment(hash: string): Partial<NodeRow> {
    return {
      enrollment_hash: hash,
      enrollment_expires_at: unixSeconds(this.#tenant.clock) + ENROLLMENT_LIFETIME,
    };
  }

  async #change(
    actor: Actor,
    action: string,
    { id, name }: NodeRow,
    values: Partial<NodeRow>,
    details: object = {},
  ): Promise<void> {
    const { db } = this.#tenant;
    await applyChange(
      db,
      db
        .update(nodes)
        .set(values)
        .where(and(this.#ours, eq(nodes.id, id), isNull(nodes.revoked_at))),
      new Audit(this.#tenant).ofChange(actor, action, { subject: id, details: { name, ...details } }),
    );
  }
}
