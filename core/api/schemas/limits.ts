import { z } from "zod";
import { count, id, timestamp } from "./common.ts";

/** Null means no limit. */
export const limits = z.object({
  /** What counts towards the quota: the hosted store, with what awaits collection. */
  hosted_bytes: count,
  /** The lower of the next two. */
  quota_bytes: count.nullable(),
  operator_quota_bytes: count.nullable(),
  own_quota_bytes: count.nullable(),
  requests_per_minute: count.nullable(),
});
export type Limits = z.infer<typeof limits>;

export const organizationDeletion = z.object({
  requested_at: timestamp,
  requested_by: z.string(),
  force: z.boolean(),
  leave_unreachable: z.boolean(),
  /** What is left. */
  jobs: count,
  snapshots: count,
  stored_bytes: count,
  /** When the last undo window ends, while one is open. */
  not_before_at: timestamp.nullable(),
  /** Tasks whose node is offline. */
  waiting_for_node: count,
  /** Tasks that are failing, blocked, abandoned or ignored. */
  stuck: count,
  /** Jobs that a pin or a person has saved since. The deletion waits until it is asked for again, or cancelled. */
  kept_jobs: z.array(z.object({ id, name: z.string() })),
});
export type OrganizationDeletion = z.infer<typeof organizationDeletion>;
