import { and, desc, eq, notInArray } from "drizzle-orm";
import { type ArtifactFormat, HOSTED_TARGET_ID } from "../../../core/api/schemas/snapshots.ts";
import type { TargetDescription } from "../../../core/api/schemas/targets.ts";
import { notFound } from "../../../core/errors.ts";
import { packKey } from "../../../core/format/manifest.ts";
import { storeFailure } from "../../../core/stores/store.ts";
import type { TargetHandle } from "../../../core/targets/handle.ts";
import { describeLocation } from "../../../core/targets/location.ts";
import { archivesOf, volumeKeys } from "../../../core/targets/volume-layout.ts";
import type { JobTarget } from "../../../worker/catalog/schema/records.ts";
import type { Context } from "../context.ts";
import { copies, packs } from "../schema.ts";

export function targetOf({ records }: Context, targetId: string): JobTarget {
  const { targets } = records.job();
  const target = Object.hasOwn(targets, targetId) ? targets[targetId] : undefined;
  if (!target) throw notFound(`The target ${targetId} of this job`);
  return target;
}

/** Where copies of this format lie: at the location that the job first saw, whatever has been edited since. */
export function descriptionOf(
  context: Context,
  targetId: string,
  format?: ArtifactFormat | null,
): TargetDescription {
  const { description } = targetOf(context, targetId);
  if (format !== "volume_v1" || description.address?.type !== "s3") return description;
  const address = archivesOf(description.address);
  return {
    ...description,
    address,
    location: `${describeLocation(address)}${context.records.owner.job_id}/`,
  };
}

export function openTarget(
  context: Context,
  targetId: string,
  format?: ArtifactFormat | null,
): Promise<TargetHandle> {
  return context.services.target(targetId, descriptionOf(context, targetId, format).address);
}

/** The whole key, in its bucket, of a run's volume archive. */
export function volumeKeyOf(context: Context, targetId: string, runId: string): string {
  const { address } = descriptionOf(context, targetId, "volume_v1");
  if (address?.type !== "s3") throw storeFailure("config", "A volume job needs an S3 target.");
  return `${address.prefix}/${context.records.owner.job_id}/${volumeKeys(runId).archive}`;
}

export function targetsOwnedBy({ records }: Context, nodeId: string): string[] {
  return Object.entries(records.job().targets).flatMap(([id, target]) =>
    target.node_id === nodeId ? [id] : [],
  );
}

/**
 * Before a run writes: a target that should hold the job's data must show some. Writing to a bare
 * mount point would give a snapshot that leans on packs which are not there.
 */
export async function checkTargetInPlace(context: Context, targetId: string): Promise<void> {
  if (targetId === HOSTED_TARGET_ID) return;
  const { db } = context;
  const isLive = and(eq(packs.target_id, targetId), eq(packs.state, "live"), eq(packs.is_damaged, false));
  const newestPack = (): string | undefined =>
    db.select({ hash: packs.hash }).from(packs).where(isLive).orderBy(desc(packs.number)).limit(1).get()
      ?.hash;
  const hash = newestPack();
  const isHeld = and(notInArray(copies.status, ["deleted", "missing"]), eq(copies.target_id, targetId));
  if (hash === undefined && !db.select({ id: copies.id }).from(copies).where(isHeld).limit(1).get()) return;

  const target = await openTarget(context, targetId);
  if (hash === undefined) return target.checkMounted();
  if (await target.has(packKey(hash))) return;
  // The collector may have taken that very pack meanwhile.
  if (newestPack() !== hash) return checkTargetInPlace(context, targetId);
  const { name } = targetOf(context, targetId).description;
  throw storeFailure(
    "config",
    `The target ${JSON.stringify(name)} lacks data that this job stored there. Check that it is mounted; if the data is lost, run holdfast verify or holdfast scan.`,
  );
}
