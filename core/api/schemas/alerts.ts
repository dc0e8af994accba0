import { z } from "zod";
import { count, id, timestamp } from "./common.ts";

export const alertKind = z.enum([
  "run_failed",
  "job_overdue",
  "snapshot_suspect",
  "delete_blocked",
  "delete_abandoned",
  "approval_needed",
  "damage",
]);
export type AlertKind = z.infer<typeof alertKind>;

/** What a webhook is told. `test` is sent only when a person asks for it. */
const alert = z.object({
  kind: z.enum([...alertKind.options, "test"]),
  created_at: timestamp,
  job_id: id.nullable(),
  job_name: z.string().nullable(),
  /** The run or snapshot concerned. */
  run_id: id.nullable(),
  message: z.string(),
  details: z.record(
    z.string(),
    z.union([z.string(), z.number(), z.boolean(), z.array(z.string()), z.null()]),
  ),
});
export type Alert = z.infer<typeof alert>;

export const webhookFormat = z.enum(["json", "slack", "ntfy"]);
export type WebhookFormat = z.infer<typeof webhookFormat>;

export const delivery = z.object({
  /** The `webhook-id` header, the same on every attempt. */
  id,
  webhook_id: id,
  alert,
  status: z.enum(["pending", "delivered", "failed"]),
  attempts: count,
  last_attempt_at: timestamp.nullable(),
  next_attempt_at: timestamp.nullable(),
  last_error: z.string().nullable(),
});
export type Delivery = z.infer<typeof delivery>;

export const webhook = z.object({
  id,
  name: z.string(),
  format: webhookFormat,
  /** All that is ever shown of the URL, since the rest may be a secret. */
  host: z.string(),
  events: z.array(alertKind),
  enabled: z.boolean(),
  created_by: z.string(),
  created_at: timestamp,
  last_delivery: delivery.nullable(),
});
export type Webhook = z.infer<typeof webhook>;
