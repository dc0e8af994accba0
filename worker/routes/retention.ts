import type { retentionRoutes } from "../../core/api/routes/retention.ts";
import { planCopies, planPrimaries } from "../../core/plan/plan-copies.ts";
import { forecastRetention } from "../../core/retention/forecast.ts";
import { planRetention } from "../../core/retention/plan.ts";
import { jobObject } from "../../durable-objects/job/client.ts";
import { unpackInputs } from "../../durable-objects/job/snapshots/packed-inputs.ts";
import { actorOf } from "../auth/caller.ts";
import type { Handlers } from "../http/handlers.ts";

// Previews are planned here, from the object's own inputs, so that they never hold up its work.
export const retentionHandlers: Handlers<typeof retentionRoutes> = {
  getRetention: async ({ job }) => job.retention,

  async setRetention(context) {
    await jobObject(context).setRetention(context.body, actorOf(context.caller));
    return context.body;
  },

  async previewRetention(context) {
    const saved = unpackInputs(await jobObject(context).packedPlanInputs());
    const inputs = { ...saved, retention: context.body.retention ?? saved.retention };
    const isReplica = (targetId: string): boolean =>
      saved.plan.replicas.some((replica) => replica.target_id === targetId);
    const replica_deletes =
      saved.plan.replicas.length > 0
        ? planCopies(inputs).expired.filter(({ target_id }) => isReplica(target_id))
        : [];
    return { ...planPrimaries(inputs), replica_deletes };
  },

  async applyRetention(context) {
    const { enqueued, skipped_due_to_limits } = await jobObject(context).applyRetention(
      actorOf(context.caller),
      context.body.run_ids,
    );
    return { enqueued, skipped_due_to_limits };
  },

  async forecastRetention(context) {
    const { schedule, days, retention } = context.body;
    const saved = unpackInputs(await jobObject(context).packedPlanInputs());
    const snapshots = saved.snapshots.filter(({ copies }) =>
      copies.some((copy) => copy.role === "primary" && copy.present),
    );
    const time_zone = context.job.source ? context.job.time_zone : undefined;
    return forecastRetention({
      snapshots,
      policy: retention ?? saved.retention,
      now: saved.now,
      schedule,
      days,
      time_zone,
    });
  },

  simulateRetention: async ({ body }) => planRetention(body.snapshots, body.retention, body.now),
};
