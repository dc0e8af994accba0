import type { verifyRoutes } from "../../core/api/routes/verify.ts";
import { jobObject } from "../../durable-objects/job/client.ts";
import type { VerifyRequest } from "../../durable-objects/job/verify/requests.ts";
import { actorOf, requireScope } from "../auth/caller.ts";
import type { Handlers } from "../http/handlers.ts";
import { DONE } from "./transfer.ts";

export const verifyHandlers: Handlers<typeof verifyRoutes> = {
  verifyJob: (context) => jobObject(context).queueJobVerify(actorOf(context.caller), requestOf(context.body)),

  async verifyOnNode(context) {
    const { caller, params, body } = context;
    const { node_id } = body;
    if (node_id !== undefined) await context.catalog.nodes.get(node_id);
    return jobObject(context).queueVerify(actorOf(caller), params.run_id, { ...requestOf(body), node_id });
  },

  checkPacks: (context) =>
    jobObject(context).checkPacks(context.body, context.caller.scopes.includes("backup")),

  async reportVerification(context) {
    const { caller, params, body } = context;
    requireScope(caller, "read", "Reporting a verification");
    await jobObject(context).reportVerification(actorOf(caller), params.run_id, body);
    return DONE;
  },
};

function requestOf(body: Partial<VerifyRequest> & { read_data: boolean }): VerifyRequest {
  return { target_id: body.target_id, read_percent: body.read_percent ?? (body.read_data ? 100 : 0) };
}
