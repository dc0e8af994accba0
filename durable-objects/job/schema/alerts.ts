import { index, integer, sqliteTable, text } from "drizzle-orm/sqlite-core";
import type { Alert } from "../../../core/api/schemas/alerts.ts";
import { deliveryColumns } from "../../../worker/catalog/schema/webhooks.ts";

/** Alerts that have yet to be given to the webhooks that want them. */
export const alerts = sqliteTable("alerts", {
  seq: integer().primaryKey({ autoIncrement: true }),
  alert: text({ mode: "json" }).$type<Alert>().notNull(),
});

/** Only the pending ones. The catalog also has those that have ended. */
export const deliveries = sqliteTable("deliveries", deliveryColumns(), (table) => [
  index("deliveries_by_due").on(table.next_attempt_at),
]);

export type DeliveryRecord = typeof deliveries.$inferSelect;
