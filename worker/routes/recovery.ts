import type { recoveryRoutes } from "../../core/api/routes/recovery.ts";
import type { StoredJob } from "../../core/api/schemas/recovery.ts";
import { HOSTED_TARGET_ID } from "../../core/api/schemas/snapshots.ts";
import { mapLimited } from "../../core/concurrency.ts";
import { failureKind } from "../../core/stores/store.ts";
import { jobObject } from "../../durable-objects/job/client.ts";
import { actorOf } from "../auth/caller.ts";
import { presentJob } from "../catalog/present-job.ts";
import type { Handlers, ScopedContext } from "../http/handlers.ts";
import { jobFoldersOn, unownedIn } from "../recovery/job-folders.ts";
import { describingManifest, rebuildJob } from "../recovery/rebuild.ts";
import type { JobOwner } from "../storage/hosted-store.ts";

const FOLDERS_PER_PAGE = 50;
const FOLDERS_AT_ONCE = 4;

export const recoveryHandlers: Handlers<typeof recoveryRoutes> = {
  async findStoredJobs(context) {
    const { env, caller, params, body } = context;
    await checkTarget(context, params.target_id);
    const all = await jobFoldersOn(env, caller.organizationId, params.target_id);
    const left = all.filter(({ job_id }) => job_id > (body.cursor ?? ""));
    const page = left.slice(0, FOLDERS_PER_PAGE);
    const found = await mapLimited(page, FOLDERS_AT_ONCE, (owner) =>
      describe(context, owner, params.target_id),
    );
    return {
      items: found.filter((job) => job !== undefined),
      next_cursor: left.length > page.length ? (page.at(-1)?.job_id ?? null) : null,
    };
  },

  async rebuildJob(context) {
    const { params, body, clock } = context;
    await checkTarget(context, params.target_id);
    return presentJob(await rebuildJob(context, params.target_id, body.job_id, body.name), clock);
  },

  nameUsedChunks: (context) =>
    jobObject(context).nameUsedChunks(context.params.run_id, context.body, actorOf(context.caller)),
};

async function checkTarget({ catalog }: ScopedContext, targetId: string): Promise<void> {
  if (targetId !== HOSTED_TARGET_ID) await catalog.targets.get(targetId);
}

async function describe(
  context: ScopedContext,
  owner: JobOwner,
  targetId: string,
): Promise<StoredJob | undefined> {
  const { job_id, organization_id } = owner;
  if (((await unownedIn(context.env).organizationOfJob(job_id)) ?? organization_id) !== organization_id)
    return undefined;
  const manifest = await describingManifest(context, owner, targetId).catch((error: unknown) => {
    // A folder that is closed to the target's user, or is a link, does not hide the others.
    if (failureKind(error) !== "auth" && failureKind(error) !== "config") throw error;
  });
  if (!manifest) return undefined;
  const known = await context.catalog.jobs.find(job_id);
  const in_catalog = known !== undefined && known.status !== "deleted";
  return {
    job_id,
    name: in_catalog ? known.name : manifest.job_name,
    format: manifest.format,
    encrypted: Boolean(manifest.seal),
    last_snapshot_at: manifest.ended_at,
    in_catalog,
  };
}
