import { and, count, eq, getTableColumns, type SQL, sql } from "drizzle-orm";
import type { Delivery, Webhook } from "../../core/api/schemas/alerts.ts";
import type { Page, PageQuery } from "../../core/api/schemas/common.ts";
import { HoldfastError, notFound } from "../../core/errors.ts";
import { unixSeconds } from "../../core/time.ts";
import { type Actor, Audit } from "./audit.ts";
import { applyChange, insertIf, type Tenant } from "./database.ts";
import { paginate } from "./paging.ts";
import { deliveries, type WebhookRow, webhooks } from "./schema/webhooks.ts";
import { explainTakenName } from "./taken-name.ts";

/** Each alert is sent to every one, so this bounds what an alert costs. */
const MAX_WEBHOOKS = 20;

type Settings = Pick<WebhookRow, "name" | "format" | "host" | "sealed_endpoint" | "events" | "enabled">;

const { organization_id: _organization, revision: _revision, ...shown } = getTableColumns(deliveries);

export class Webhooks {
  readonly #tenant: Tenant;
  readonly #ours: SQL;

  constructor(tenant: Tenant) {
    this.#tenant = tenant;
    this.#ours = eq(webhooks.organization_id, tenant.organizationId);
  }

  list(query: PageQuery): Promise<Page<WebhookRow>> {
    return paginate<WebhookRow>(
      query,
      { columns: [webhooks.name], direction: "asc", keyOf: (webhook) => [webhook.name] },
      ({ after, orderBy, limit }) =>
        this.#tenant.db
          .select()
          .from(webhooks)
          .where(and(this.#ours, after))
          .orderBy(...orderBy)
          .limit(limit),
    );
  }

  enabled(): Promise<Pick<WebhookRow, "id" | "events">[]> {
    const { id, events, enabled } = webhooks;
    return this.#tenant.db
      .select({ id, events })
      .from(webhooks)
      .where(and(this.#ours, eq(enabled, true)));
  }

  find(id: string): Promise<WebhookRow | undefined> {
    return this.#tenant.db.select().from(webhooks).where(this.#named(id)).get();
  }

  async get(id: string): Promise<WebhookRow> {
    const webhook = await this.find(id);
    if (!webhook) throw notFound("The webhook");
    return webhook;
  }

  /** Without what is sealed, and with the latest delivery. */
  async present({ organization_id, sealed_endpoint, ...facts }: WebhookRow): Promise<Webhook> {
    const [latest = null] = (await this.deliveries(facts.id, { limit: 1 })).items;
    return { ...facts, last_delivery: latest };
  }

  async create(actor: Actor, id: string, settings: Settings): Promise<WebhookRow> {
    const { db, clock, organizationId } = this.#tenant;
    const made = { organization_id: organizationId, created_by: actor.label, created_at: unixSeconds(clock) };
    const hasRoom = sql`${db.select({ count: count() }).from(webhooks).where(this.#ours)} < ${MAX_WEBHOOKS}`;
    const { sealed_endpoint, ...details } = settings;
    const isCreated = await applyChange(
      db,
      insertIf(db, webhooks, { id, ...settings, ...made }, hasRoom),
      new Audit(this.#tenant).ofChange(actor, "webhook.create", { subject: id, details }),
    ).catch(explainTakenName("webhook", settings.name));
    if (!isCreated) throw new HoldfastError("conflict", `An organization can have ${MAX_WEBHOOKS} webhooks.`);
    return this.get(id);
  }

  async update(actor: Actor, { id, name }: WebhookRow, change: Partial<Settings>): Promise<WebhookRow> {
    const { db } = this.#tenant;
    const { sealed_endpoint, ...facts } = change;
    const details = { name, ...facts, url_or_secret_changed: sealed_endpoint !== undefined };
    if (Object.keys(change).length > 0) {
      await applyChange(
        db,
        db.update(webhooks).set(change).where(this.#named(id)),
        new Audit(this.#tenant).ofChange(actor, "webhook.update", { subject: id, details }),
      ).catch(explainTakenName("webhook", details.name));
    }
    return this.get(id);
  }

  async remove(actor: Actor, { id, name }: WebhookRow): Promise<void> {
    const { db } = this.#tenant;
    await applyChange(
      db,
      db.delete(webhooks).where(this.#named(id)),
      new Audit(this.#tenant).ofChange(actor, "webhook.delete", { subject: id, details: { name } }),
      db.delete(deliveries).where(this.#sentTo(id)),
    );
  }

  deliveries(webhookId: string, query: PageQuery): Promise<Page<Delivery>> {
    return paginate<Delivery>(
      query,
      { columns: [deliveries.id], direction: "desc", keyOf: (delivery) => [delivery.id] },
      ({ after, orderBy, limit }) =>
        this.#tenant.db
          .select(shown)
          .from(deliveries)
          .where(and(this.#sentTo(webhookId), after))
          .orderBy(...orderBy)
          .limit(limit),
    );
  }

  #named(id: string): SQL | undefined {
    return and(this.#ours, eq(webhooks.id, id));
  }

  #sentTo(id: string): SQL | undefined {
    return and(eq(deliveries.organization_id, this.#tenant.organizationId), eq(deliveries.webhook_id, id));
  }
}
