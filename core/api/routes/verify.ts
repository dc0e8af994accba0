import { z } from "zod";
import { route } from "../route.ts";
import { done, id } from "../schemas/common.ts";
import { packCheck, packCheckRequest, readPercent, verifyReport } from "../schemas/verify.ts";

const depth = z.strictObject({
  target_id: id.optional(),
  /** The same as a `read_percent` of 100. */
  read_data: z.boolean().default(false),
  read_percent: readPercent.optional(),
});

export const verifyRoutes = {
  verifyJob: route({
    method: "POST",
    path: "/api/jobs/:job_id/verify",
    summary: "Verify all of a job's snapshots in the background, in a run for each target",
    access: "manage",
    body: depth,
    response: z.object({ run_ids: z.array(id) }),
  }),
  verifyOnNode: route({
    method: "POST",
    path: "/api/jobs/:job_id/snapshots/:run_id/verify",
    summary:
      "Verify a copy in the background; by default the first, on the node that has its target or the job's source, or else on the hub",
    access: "manage",
    body: depth.extend({ node_id: id.optional() }),
    response: z.object({ run_id: id }),
  }),
  checkPacks: route({
    method: "POST",
    path: "/api/jobs/:job_id/pack-checks",
    summary:
      "Have the hub check some packs by their length and hash; repeat with `next_cursor` until it is null",
    access: "read",
    allowsNodes: true,
    body: packCheckRequest,
    response: packCheck,
  }),
  reportVerification: route({
    method: "POST",
    path: "/api/jobs/:job_id/snapshots/:run_id/verification",
    summary: "Record what a client found when it verified a copy; needs `read` too",
    access: "backup",
    allowsNodes: true,
    body: verifyReport,
    response: done,
  }),
};
