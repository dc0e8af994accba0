import { label } from "../../core/api/schemas/common.ts";
import { DEFAULT_JOB_SETTINGS } from "../../core/api/schemas/jobs.ts";
import type { KeyFile } from "../../core/api/schemas/keys.ts";
import { HOSTED_TARGET_ID } from "../../core/api/schemas/snapshots.ts";
import { HoldfastError } from "../../core/errors.ts";
import { lastSnapshotIn, readKeyFile } from "../../core/recover/stored-job.ts";
import type { StoredSnapshot } from "../../core/recover/stored-snapshots.ts";
import { NO_RETENTION } from "../../core/retention/policy.ts";
import { jobObject } from "../../durable-objects/job/client.ts";
import { actorOf } from "../auth/caller.ts";
import type { JobRow } from "../catalog/schema/jobs.ts";
import type { ScopedContext } from "../http/handlers.ts";
import { checkPlacement } from "../routes/job-settings.ts";
import { hostedTarget, type JobOwner, ownerOf } from "../storage/hosted-store.ts";
import { openTarget } from "../targets/open.ts";
import { jobFoldersOn, mayTakeUnowned, unownedIn } from "./job-folders.ts";

/** Enough to get past some damaged manifests and unfinished folders. */
const MANIFESTS_TRIED = 25;

type Found = Pick<StoredSnapshot, "manifest"> & { encryption: KeyFile | undefined };

/** The manifest that describes the job in its folder, if one does. */
export async function describingManifest(
  { env }: ScopedContext,
  owner: JobOwner,
  targetId: string,
): Promise<StoredSnapshot["manifest"] | undefined> {
  const last = await lastSnapshotIn(await openTarget(env, owner, targetId), MANIFESTS_TRIED);
  return last?.manifest.job_id === owner.job_id ? last.manifest : undefined;
}

/**
 * Gives the job in a folder a row and an object that knows the target, so that a scan can adopt its
 * snapshots. It writes to no store, and is safe to repeat.
 */
export async function rebuildJob(
  context: ScopedContext,
  targetId: string,
  jobId: string,
  name?: string,
): Promise<JobRow> {
  const { env, catalog, caller } = context;
  const known = await catalog.jobs.find(jobId);
  const owner = await ownerFor(context, jobId, known);
  const kept = known?.status === "deleted" ? undefined : known;
  const found = await inspect(context, owner, targetId);
  if (kept && found && kept.encryption?.key_id !== found.encryption?.key_id)
    throw new HoldfastError("conflict", "The hub has this job, but not with the key that this folder has.");
  // A job that has only lost its index needs nothing on this target.
  if (!kept && !found)
    throw new HoldfastError(
      "not_found",
      `The target holds no snapshot of the job ${jobId} that can be read.`,
    );
  const own = found && { target_id: targetId, format: found.manifest.format, encryption: found.encryption };
  const targets = own
    ? await checkPlacement(catalog, owner, { ...DEFAULT_JOB_SETTINGS, ...own, targets: kept?.targets })
    : {};

  await clearRemains(context, jobId, known);
  if (!kept) {
    await catalog.jobs.create(caller, {
      ...own,
      id: jobId,
      name: name ?? label.catch(jobId).parse(found?.manifest.job_name),
      // With the hosted folder, which is fixed now in case the job comes to use it.
      targets: { ...(owner.hosted_location && hostedEntry(owner)), ...targets },
      retention: NO_RETENTION,
    });
  }
  await jobObject({ env, job: await catalog.jobs.get(jobId) }).noteRebuild(
    targetId,
    targets,
    actorOf(caller),
    found?.encryption,
  );
  return catalog.jobs.get(jobId);
}

function hostedEntry(owner: JobOwner): JobRow["targets"] {
  return { [HOSTED_TARGET_ID]: { node_id: null, description: hostedTarget(owner) } };
}

/** A job's hosted folder stays under the organization that made it. */
async function ownerFor({ env, caller }: ScopedContext, job_id: string, known?: JobRow): Promise<JobOwner> {
  if (known && known.status !== "deleted") return ownerOf(known);
  const hosted = await jobFoldersOn(env, caller.organizationId, HOSTED_TARGET_ID);
  return (
    hosted.find((owner) => owner.job_id === job_id) ?? { organization_id: caller.organizationId, job_id }
  );
}

async function inspect(
  context: ScopedContext,
  owner: JobOwner,
  targetId: string,
): Promise<Found | undefined> {
  const manifest = await describingManifest(context, owner, targetId);
  if (!manifest) return undefined;
  const encryption = await readKeyFile(await openTarget(context.env, owner, targetId), manifest);
  return { manifest, encryption };
}

/** A catalog without its object, or an object without its catalog, cannot be carried on. */
async function clearRemains({ env, caller }: ScopedContext, jobId: string, known?: JobRow): Promise<void> {
  const { organizationId } = caller;
  const unowned = unownedIn(env);
  const object = env.JOBS.getByName(jobId);
  const [inCatalog, inObject] = await Promise.all([unowned.organizationOfJob(jobId), object.organization()]);
  const isOthers = (id: string | undefined): boolean => id !== undefined && id !== organizationId;
  if (isOthers(inCatalog) || (isOthers(inObject) && !(await mayTakeUnowned(env, organizationId))))
    throw new HoldfastError("conflict", `The job ${jobId} belongs to another organization on this hub.`);
  // Another rebuild was quicker.
  if (inCatalog !== undefined && !known)
    throw new HoldfastError("conflict", "The job is being rebuilt already. Try again.");
  if (known && known.status !== "deleted" && inObject === organizationId) return;
  if (inObject !== undefined) {
    await object.restartEmpty().catch(() => {});
    if (await env.JOBS.getByName(jobId).organization())
      throw new HoldfastError("conflict", "What the hub had of this job could not be cleared. Try again.");
  }
  await unowned.forgetObjectOf(jobId, known?.revision);
}
