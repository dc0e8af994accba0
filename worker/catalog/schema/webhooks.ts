import { index, integer, sqliteTable, text, uniqueIndex } from "drizzle-orm/sqlite-core";
import type { Alert, AlertKind, Delivery, WebhookFormat } from "../../../core/api/schemas/alerts.ts";

export const webhooks = sqliteTable(
  "webhooks",
  {
    id: text().primaryKey(),
    organization_id: text().notNull(),
    name: text().notNull(),
    format: text().$type<WebhookFormat>().notNull(),
    host: text().notNull(),
    /** The URL and the signing secret. */
    sealed_endpoint: text().notNull(),
    events: text({ mode: "json" }).$type<AlertKind[]>().notNull(),
    enabled: integer({ mode: "boolean" }).notNull(),
    created_by: text().notNull(),
    created_at: integer().notNull(),
  },
  (table) => [uniqueIndex("webhooks_name").on(table.organization_id, table.name)],
);

/** A job's object owns the deliveries of its alerts, and mirrors them to the catalog. */
export const deliveryColumns = () => ({
  id: text().primaryKey(),
  organization_id: text().notNull(),
  webhook_id: text().notNull(),
  alert: text({ mode: "json" }).$type<Alert>().notNull(),
  status: text().$type<Delivery["status"]>().notNull(),
  attempts: integer().notNull(),
  last_attempt_at: integer(),
  next_attempt_at: integer(),
  last_error: text(),
});

export const deliveries = sqliteTable(
  "deliveries",
  { ...deliveryColumns(), revision: integer().notNull().default(0) },
  (table) => [
    index("deliveries_by_webhook").on(table.webhook_id, table.id),
    index("deliveries_by_organization").on(table.organization_id),
  ],
);

export type WebhookRow = typeof webhooks.$inferSelect;
