// Where on a target an organization may look for jobs.
import { jobFolderName } from "../../core/api/schemas/recovery.ts";
import { HOSTED_TARGET_ID } from "../../core/api/schemas/snapshots.ts";
import { openRemoteStore } from "../../core/stores/remote.ts";
import { storeFailure } from "../../core/stores/store.ts";
import { listAll } from "../../core/stores/view.ts";
import { nodeObject } from "../../durable-objects/node/client.ts";
import { openDatabase } from "../catalog/database.ts";
import { Unowned } from "../catalog/directory/unowned.ts";
import type { Env } from "../env.ts";
import { HostedStore, type JobOwner } from "../storage/hosted-store.ts";
import { workerTransport } from "../storage/store-transport.ts";
import { addressGuard, targetAccess } from "../targets/open.ts";

export function unownedIn(env: Env): Unowned {
  return new Unowned(openDatabase(env.DB));
}

/** What a lost catalog leaves behind is the operator's: the only organization's, or the one that a setting names. */
export async function mayTakeUnowned(env: Env, organizationId: string): Promise<boolean> {
  if (env.RECOVERY_ORGANIZATION) return env.RECOVERY_ORGANIZATION === organizationId;
  return !(await unownedIn(env).hasOthersThan(organizationId));
}

/** In the order of their ids. */
export async function jobFoldersOn(env: Env, organization_id: string, targetId: string): Promise<JobOwner[]> {
  const owners =
    targetId === HOSTED_TARGET_ID
      ? await hostedFolders(env, organization_id)
      : (await externalFolders(env, organization_id, targetId)).map((job_id) => ({
          organization_id,
          job_id,
        }));
  return owners
    .filter(({ job_id }) => jobFolderName.safeParse(job_id).success)
    .sort((left, right) => (left.job_id < right.job_id ? -1 : 1));
}

async function hostedFolders(env: Env, organization_id: string): Promise<JobOwner[]> {
  const bucket = new HostedStore(env.BUCKET, null);
  const unowned = (await mayTakeUnowned(env, organization_id))
    ? await unownedIn(env).organizationsAmong([...(await listAll(bucket, "")).folders])
    : [];
  const owners: JobOwner[] = [];
  for (const folder of [organization_id, ...unowned]) {
    for (const job_id of (await listAll(bucket, folder)).folders)
      owners.push({ organization_id, job_id, hosted_location: `${folder}/${job_id}/` });
  }
  return owners;
}

async function externalFolders(env: Env, organizationId: string, targetId: string): Promise<string[]> {
  const { node_id, access } = await targetAccess(env, organizationId, targetId);
  if (node_id !== null) return nodeObject(env, node_id).call("listJobFolders", access);
  if (access.type === "local_dir") throw storeFailure("config", "A local_dir target needs a node.");
  const base = openRemoteStore(access, null, { transport: workerTransport, guard: addressGuard(env) });
  return [...(await listAll(base, "")).folders];
}
