import { z } from "zod";

const retentionReason = z.object({
  rule: z
    .enum([
      "keep_last",
      "keep_days",
      "keep_hourly",
      "keep_daily",
      "keep_weekly",
      "keep_monthly",
      "keep_yearly",
      "grid",
      "last_n",
      "regex",
      "not_replicated",
      "pinned",
      "future",
      "newest",
      "intact",
      "disabled",
      "expired",
      "tier",
      "expires_at",
      "manual",
    ])
    .describe("The policy's field or rule type, or a built-in rule. A snapshot to delete has `expired`."),
  period: z
    .string()
    .optional()
    .describe("The calendar period, grid term or tier, such as `2025-W07` or `24x1h`."),
  rank: z
    .int()
    .optional()
    .describe("The place among the rule's snapshots, periods or buckets; 1 is the newest."),
  message: z.string().describe("The reason as a sentence."),
});
export type RetentionReason = z.infer<typeof retentionReason>;

export const retentionVerdict = z.object({
  run_id: z.string(),
  ended_at: z.number(),
  name: z.string().optional(),
  reasons: z.array(retentionReason).min(1),
});
export type RetentionVerdict = z.infer<typeof retentionVerdict>;
