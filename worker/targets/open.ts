import { HOSTED_TARGET_ID } from "../../core/api/schemas/snapshots.ts";
import type { TargetDescription, TargetLocation } from "../../core/api/schemas/targets.ts";
import { HoldfastError } from "../../core/errors.ts";
import { openRemoteStore } from "../../core/stores/remote.ts";
import { storeFailure } from "../../core/stores/store.ts";
import type { TargetAccess } from "../../core/targets/access.ts";
import { checkPublicUrl } from "../../core/targets/address-guard.ts";
import type { TargetHandle } from "../../core/targets/handle.ts";
import { describeLocation } from "../../core/targets/location.ts";
import { targetHandle } from "../../core/targets/target-handle.ts";
import { systemClock } from "../../core/time.ts";
import { nodeObject } from "../../durable-objects/node/client.ts";
import { openDatabase } from "../catalog/database.ts";
import type { TargetRow } from "../catalog/schema/nodes.ts";
import { Targets } from "../catalog/targets.ts";
import type { Env } from "../env.ts";
import { HostedStore, type JobOwner } from "../storage/hosted-store.ts";
import { workerTransport } from "../storage/store-transport.ts";
import { unsealCredentials } from "./credentials.ts";
import { relayedTarget } from "./relay.ts";

/** A job's folder on any target. `frozen` is a copy's own record of where it lies. */
export async function openTarget(
  env: Env,
  owner: JobOwner,
  targetId: string,
  frozen?: TargetLocation,
): Promise<TargetHandle> {
  if (targetId === HOSTED_TARGET_ID) return targetHandle(new HostedStore(env.BUCKET, owner));
  const { node_id, access: current } = await targetAccess(env, owner.organization_id, targetId);
  if (frozen && frozen.type !== current.type) {
    throw storeFailure(
      "config",
      `The copy lies on a ${frozen.type} target, but this one is ${current.type}.`,
    );
  }
  const access = { ...current, ...frozen } as TargetAccess;
  if (node_id !== null) return relayedTarget(nodeObject(env, node_id), access, owner.job_id);
  if (access.type === "local_dir") throw storeFailure("config", "A local_dir target needs a node.");
  return targetHandle(
    openRemoteStore(access, owner.job_id, { transport: workerTransport, guard: addressGuard(env) }),
  );
}

/** An external target with its credentials, which only its owner may be given. */
export async function targetAccess(
  env: Env,
  organizationId: string,
  targetId: string,
): Promise<{ node_id: string | null; access: TargetAccess }> {
  const tenant = { db: openDatabase(env.DB), clock: systemClock, organizationId, jobId: null };
  const row = await new Targets(tenant).find(targetId);
  if (!row)
    throw new HoldfastError("store_failed", `The target ${targetId} was removed, or never existed.`, {
      details: { kind: "config", is_removed: true },
    });
  const sealed = row.sealed_credentials;
  const credentials = sealed === null ? {} : unsealCredentials(env.HUB_SECRET, row.id, sealed);
  if (!credentials) {
    throw storeFailure(
      "config",
      `The credentials of the target ${JSON.stringify(row.name)} cannot be unsealed: the hub's secret has ` +
        "changed. Set them again.",
    );
  }
  return { node_id: row.node_id, access: { ...credentials, ...row.location } as TargetAccess };
}

export function describeTarget({ name, location }: TargetRow, jobId: string): TargetDescription {
  return { type: location.type, name, location: `${describeLocation(location)}${jobId}/`, address: location };
}

/** For the addresses that the hub itself contacts. Undefined when it may contact any. */
export function addressGuard(env: Env): ((url: string | URL) => Promise<void>) | undefined {
  return env.ALLOW_PRIVATE_TARGETS === "true" ? undefined : (url) => checkPublicUrl(url);
}
