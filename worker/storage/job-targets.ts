import { notFound } from "../../core/errors.ts";
import type { TargetHandle } from "../../core/targets/handle.ts";
import type { JobRow } from "../catalog/schema/jobs.ts";
import type { Env } from "../env.ts";
import { openTarget } from "../targets/open.ts";
import { ownerOf } from "./hosted-store.ts";

/** The job's folder on one of the targets that it uses or has used. */
export async function openJobTarget(
  { env, job }: { env: Env; job: JobRow },
  targetId: string,
): Promise<TargetHandle> {
  const target = Object.hasOwn(job.targets, targetId) ? job.targets[targetId] : undefined;
  if (!target) throw notFound(`The target ${targetId} of this job`);
  return openTarget(env, ownerOf(job), targetId, target.description.address);
}
