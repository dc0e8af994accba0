import { z } from "zod";
import { MAX_CHUNKS_PER_REQUEST } from "../constants.ts";
import { route } from "../route.ts";
import { count, id, label, page, sha256Hex } from "../schemas/common.ts";
import { job } from "../schemas/jobs.ts";
import { jobFolderName, storedJob } from "../schemas/recovery.ts";

export const recoveryRoutes = {
  findStoredJobs: route({
    method: "POST",
    path: "/api/targets/:target_id/stored-jobs",
    summary:
      "Look on a target for jobs, also those that the catalog lacks; a page may be empty and not the last",
    access: "manage",
    body: z.strictObject({ cursor: jobFolderName.optional() }),
    response: page(storedJob),
  }),
  rebuildJob: route({
    method: "POST",
    path: "/api/targets/:target_id/rebuild",
    summary:
      "Recreate a job from its folder on a target, with retention off; then scan it to adopt its snapshots",
    access: "manage",
    body: z.strictObject({ job_id: jobFolderName, name: label.optional() }),
    response: job,
  }),
  nameUsedChunks: route({
    method: "POST",
    path: "/api/jobs/:job_id/snapshots/:run_id/used-chunks",
    summary: "Name the chunks of a copy that was adopted unread; after the last, it holds no other data",
    access: "manage",
    body: z.strictObject({
      target_id: id,
      chunk_ids: z.array(sha256Hex).max(MAX_CHUNKS_PER_REQUEST),
      is_last: z.boolean(),
    }),
    response: z.object({ missing: count }),
  }),
};
