import { z } from "zod";
import { retentionForecast } from "../../retention/forecast.ts";
import { retentionInput, retentionPolicy } from "../../retention/policy.ts";
import { retentionVerdict } from "../../retention/verdict.ts";
import { route } from "../route.ts";
import { count, id, timestamp } from "../schemas/common.ts";
import { snapshotQuality } from "../schemas/snapshots.ts";

const plan = z.object({ keep: z.array(retentionVerdict), delete: z.array(retentionVerdict) });

const simulatedSnapshot = z.strictObject({
  run_id: z.string().min(1).max(200),
  ended_at: timestamp,
  name: z.string().max(200).nullish(),
  pinned: z.boolean().optional(),
  quality: snapshotQuality.optional(),
});

export const retentionRoutes = {
  getRetention: route({
    method: "GET",
    path: "/api/jobs/:job_id/retention",
    summary: "Show a job's retention policy",
    access: "read",
    response: retentionPolicy,
  }),
  setRetention: route({
    method: "PUT",
    path: "/api/jobs/:job_id/retention",
    summary: "Replace a job's retention policy; it first acts at the next backup, hour or apply",
    access: "manage",
    body: retentionInput,
    response: retentionPolicy,
  }),
  previewRetention: route({
    method: "POST",
    path: "/api/jobs/:job_id/retention/preview",
    summary: "Give every snapshot its verdict under the saved policy or the given one",
    access: "read",
    body: z.strictObject({ retention: retentionInput.optional() }),
    response: plan.extend({
      /** `keep` and `delete` are about the primary copies. These replicas would go too. */
      replica_deletes: z.array(
        z.object({ run_id: id, target_id: id, ended_at: timestamp, reason: z.string() }),
      ),
    }),
  }),
  applyRetention: route({
    method: "POST",
    path: "/api/jobs/:job_id/retention/apply",
    summary: "Queue the deletes that the saved policy calls for, and approve those that the limits put off",
    access: "manage",
    body: z.strictObject({
      /** The deletes that the caller previewed. Anything else that has expired since is left alone. */
      run_ids: z.array(z.string().max(64)).max(200_000).optional(),
    }),
    maxBodyBytes: 8 * 1024 * 1024,
    response: z.object({ enqueued: z.array(z.string()), skipped_due_to_limits: count }),
  }),
  forecastRetention: route({
    method: "POST",
    path: "/api/jobs/:job_id/retention/forecast",
    summary: "Show which snapshots a schedule and a policy would hold after `days`",
    access: "read",
    body: z.strictObject({
      schedule: z.string().min(1).max(200),
      days: z.int().min(1).max(3660).default(365),
      retention: retentionInput.optional(),
    }),
    response: retentionForecast,
  }),
  simulateRetention: route({
    method: "POST",
    path: "/api/retention/simulate",
    summary: "Try a policy on any list of snapshots; stores nothing",
    access: "read",
    allowsJobTokens: true,
    body: z.strictObject({
      retention: retentionInput,
      now: timestamp,
      snapshots: z.array(simulatedSnapshot).max(100_000),
    }),
    maxBodyBytes: 16 * 1024 * 1024,
    response: plan,
  }),
};
