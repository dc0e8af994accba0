// The hosted store takes only packs and manifests, and every run's pass here. Compaction's do not,
// since it must work at the quota.

import { HOSTED_TARGET_ID } from "../../../core/api/schemas/snapshots.ts";
import { HoldfastError } from "../../../core/errors.ts";
import { ALLOWANCE_AGE } from "../../../core/margins.ts";
import { formatBytes } from "../../../core/units.ts";
import type { Context } from "../context.ts";
import type { RunRecord } from "../schema.ts";
import { isOpen } from "./ending.ts";
import { getRun } from "./runs.ts";

/**
 * Refuses to let a run write `bytes` more. Packs in flight are not seen, so a commit asks again with
 * 0: no snapshot is made while the organization is over its quota.
 */
export async function checkQuota(
  context: Context,
  { id, target_id }: RunRecord,
  bytes: number,
): Promise<void> {
  if (target_id !== HOSTED_TARGET_ID) return;
  if (bytes > 0 && isKnownToFit(context, id, bytes)) return;
  const allowance = await context.services.allowance();
  context.allowance = { ...allowance, runId: id, readAt: context.now() };
  const { quota_bytes, hosted_bytes: ofOtherJobs } = allowance;
  const hosted_bytes = ofOtherJobs + context.records.job().hosted_bytes;
  if (quota_bytes === null || hosted_bytes + bytes <= quota_bytes) return;
  const run = getRun(context, id);
  // A repeat of a commit that was accepted must get its answer, and a run that has ended its own refusal.
  if (!isOpen(context, run) && run.status !== "interrupted") return;
  context.transact(() => context.records.runs.save({ ...run, is_over_quota: true }));
  const wanted = bytes > 0 ? `, and this run needs at least ${formatBytes(bytes)} more` : "";
  throw new HoldfastError(
    "quota_exceeded",
    `The organization's storage quota is ${formatBytes(quota_bytes)}. It uses ${formatBytes(hosted_bytes)}${wanted}. Delete snapshots, or have the quota raised.`,
    { details: { quota_bytes, hosted_bytes } },
  );
}

/** Reading the allowance takes a row for each of the organization's jobs, which is too much for each pack. */
function isKnownToFit({ allowance, records, now }: Context, runId: string, bytes: number): boolean {
  if (allowance?.runId !== runId || now() >= allowance.readAt + ALLOWANCE_AGE) return false;
  const { quota_bytes, hosted_bytes } = allowance;
  return quota_bytes === null || hosted_bytes + records.job().hosted_bytes + bytes <= quota_bytes;
}
