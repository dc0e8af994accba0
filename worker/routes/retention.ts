import type { retentionRoutes } from "../../core/api/routes/retention.ts";
import { forecastRetention } from "../../core/retention/forecast.ts";
import { planRetention } from "../../core/retention/plan.ts";
import { jobObject } from "../../durable-objects/job/client.ts";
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
    const { snapshots, policy, now } = await jobObject(context).retentionInputs();
    return planRetention(snapshots, context.body.retention ?? policy, now);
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
    const { snapshots, policy, now } = await jobObject(context).retentionInputs();
    return forecastRetention({ snapshots, policy: retention ?? policy, now, schedule, days });
  },

  simulateRetention: async ({ body }) => planRetention(body.snapshots, body.retention, body.now),
};
