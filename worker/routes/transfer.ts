import { z } from "zod";
import type { transferRoutes } from "../../core/api/routes/transfer.ts";
import { id } from "../../core/api/schemas/common.ts";
import { jobObject } from "../../durable-objects/job/client.ts";
import type { RunClaim } from "../../durable-objects/job/runs/runs.ts";
import { actorOf, type Caller, requireScope } from "../auth/caller.ts";
import type { Handlers } from "../http/handlers.ts";
import { validate } from "../http/validate.ts";

export const DONE = { ok: true } as const;

const leaseParams = z.object({ lease_id: id });

export const transferHandlers: Handlers<typeof transferRoutes> = {
  async startRun(context) {
    const { caller, body } = context;
    // A date decides what retention keeps, so choosing one is a way to delete.
    if (body.time_at !== undefined) requireScope(caller, "manage", "Choosing a snapshot's time");
    return jobObject(context).startRun({ ...body, actor: actorOf(caller) });
  },

  async reportProgress(context) {
    await jobObject(context).reportProgress(claimOf(context), context.body);
    return DONE;
  },

  lookUpChunks: (context) => jobObject(context).lookUpChunks(claimOf(context), context.body.chunk_ids),

  holdBlocks: (context) => jobObject(context).holdNamedBlocks(claimOf(context), context.body.block_ids),

  async logRunEvents(context) {
    await jobObject(context).logEvents(claimOf(context), context.body.events);
    return DONE;
  },

  commitRun: (context) => jobObject(context).commit(claimOf(context), context.body),

  async finishRun(context) {
    await jobObject(context).finishRun(claimOf(context), context.body.result, context.body.error);
    return DONE;
  },

  async abortRun(context) {
    await jobObject(context).abortRun(claimOf(context), context.body);
    return DONE;
  },

  async takeLease(context) {
    const { lease_id } = validate(leaseParams, context.params, "path");
    const { run_id, root, seal, copies, expires_at } = await jobObject(context).takeLease(
      context.params.run_id,
      lease_id,
    );
    return { run_id, root, seal, copies, expires_at };
  },

  async releaseLease(context) {
    await jobObject(context).releaseLease(context.params.run_id, context.params.lease_id);
    return DONE;
  },

  locateChunks: (context) =>
    jobObject(context).locateChunks(
      context.params.run_id,
      context.query.target_id,
      context.body.chunk_ids,
      context.query.held_only,
    ),
};

export function claimOf({ caller, params }: { caller: Caller; params: { run_id: string } }): RunClaim {
  return { runId: params.run_id, actor: actorOf(caller) };
}
