import { and, eq, gt, isNull, sql } from "drizzle-orm";
import { type Clock, unixSeconds } from "../../../core/time.ts";
import { Audit } from "../audit.ts";
import { applyChange, type Database, oncePerDatabase } from "../database.ts";
import { type NodeRow, nodes } from "../schema/nodes.ts";

const nodeByHash = oncePerDatabase((db: Database) =>
  db
    .select()
    .from(nodes)
    .where(eq(nodes.secret_hash, sql.placeholder("secretHash")))
    .prepare(),
);

/** Finds out which node an agent is. */
export class Agents {
  readonly #db: Database;
  readonly #clock: Clock;

  constructor(db: Database, clock: Clock) {
    this.#db = db;
    this.#clock = clock;
  }

  findBySecret(secretHash: string): Promise<NodeRow | undefined> {
    return nodeByHash(this.#db).get({ secretHash });
  }

  findLive(id: string): Promise<NodeRow | undefined> {
    return this.#db
      .select()
      .from(nodes)
      .where(and(eq(nodes.id, id), isNull(nodes.revoked_at)))
      .get();
  }

  /** Uses up the token. Of two agents that race, one gets the node. */
  async enroll(enrollmentHash: string, secretHash: string): Promise<NodeRow | undefined> {
    const [db, clock, now] = [this.#db, this.#clock, unixSeconds(this.#clock)];
    const open = and(eq(nodes.enrollment_hash, enrollmentHash), gt(nodes.enrollment_expires_at, now));
    const node = await db.select().from(nodes).where(open).get();
    if (!node) return undefined;
    const audit = new Audit({ db, clock, organizationId: node.organization_id, jobId: null });
    const enrolled = await applyChange(
      db,
      db
        .update(nodes)
        .set({
          secret_hash: secretHash,
          enrolled_at: now,
          enrollment_hash: null,
          enrollment_expires_at: null,
        })
        .where(open),
      audit.ofChange({ type: "node", id: node.id, label: `node ${node.name}` }, "node.enroll", {
        subject: node.id,
        details: { name: node.name },
      }),
    );
    return enrolled ? node : undefined;
  }
}
