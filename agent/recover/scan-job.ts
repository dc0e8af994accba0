import type { TargetScan } from "../../core/api/schemas/jobs.ts";
import { type Directory, nameOf } from "../../core/config/hub-state.ts";
import { hasCode } from "../../core/errors.ts";
import { nameUsedChunks } from "../../core/recover/name-used-chunks.ts";
import { scanAll } from "../../core/recover/scan-all.ts";
import { formatCount } from "../../core/units.ts";
import { threadedCodec } from "../codec/threaded-codec.ts";
import type { Context, JobOnHub } from "../context.ts";
import { ThreadPool } from "../threads/pool.ts";

const FINDINGS = ["missing", "damaged", "adopted", "unknown"] as const;

/** Has the hub scan, and then reads for it the snapshots whose trees it cannot read. */
export async function scanJob(
  hub: JobOnHub,
  targetId: string | undefined,
  context: Context,
): Promise<TargetScan[]> {
  const scans = await scanAll(hub.api, hub.job.id, {
    targetId,
    onStep: ({ adopted }) => context.output.status(`Scanning: ${adopted.length} adopted`),
  });
  if (scans.some(({ error }) => error !== null)) context.outcome = "failed";
  if (scans.some(({ unread }) => unread.length > 0)) await readUnread(hub, scans, context);
  return scans;
}

async function readUnread(
  { direct, job, login }: JobOnHub,
  scans: TargetScan[],
  context: Context,
): Promise<void> {
  const { output, keyring } = context;
  const key = await keyring.keyOf(login, job).catch((error: unknown) => {
    // The snapshots are there and restore. Only space is at stake.
    if (!hasCode(error, "usage")) throw error;
    output.warn(error.message);
    return null;
  });
  if (key === null) return;
  const options = { ...direct, codec: threadedCodec(new ThreadPool().withKey(key)), jobId: job.id };
  for (const scan of scans) {
    const notWhole: string[] = [];
    for (const [index, runId] of scan.unread.entries()) {
      output.status(`Reading the trees of snapshot ${index + 1} of ${scan.unread.length}`);
      if (!(await nameUsedChunks(options, runId, scan.target_id))) notWhole.push(runId);
    }
    scan.unread = notWhole;
    scan.damaged.push(...notWhole);
    if (notWhole.length > 0) context.outcome = "failed";
  }
}

export function describeScan(scan: TargetScan, { targets }: Directory): string[] {
  const counts = FINDINGS.map((finding) => `${scan[finding].length} ${finding}`).join(", ");
  const summary =
    scan.error === null ? `${scan.checked} checked, ${counts}` : `could not be scanned: ${scan.error}`;
  const unread = scan.unread.filter((runId) => !scan.damaged.includes(runId)).length;
  return [
    `${nameOf(targets, scan.target_id)}: ${summary}`,
    ...FINDINGS.flatMap((finding) => scan[finding].map((item) => `  ${finding}  ${item}`)),
    ...(unread > 0
      ? [
          `  No space is freed around ${formatCount(unread, "snapshot")} until you run holdfast scan with the key.`,
        ]
      : []),
  ];
}
