import { and, eq } from "drizzle-orm";
import type { VerifyReport } from "../../../core/api/schemas/verify.ts";
import { HoldfastError, notFound } from "../../../core/errors.ts";
import { parseSchedule } from "../../../core/schedule/schedule.ts";
import { anyShare, endOf, type Share } from "../../../core/verify/share.ts";
import type { Actor } from "../../../worker/catalog/audit.ts";
import type { Chore, Context } from "../context.ts";
import { createRun, isOfKind, type NewRun, openRuns } from "../runs/runs.ts";
import { queueOnce } from "../runs/starting.ts";
import { type CopyRecord, copies } from "../schema.ts";
import { readableCopy } from "../snapshots/reading.ts";
import { copyId, readableCopies, resolveSnapshot } from "../snapshots/snapshots.ts";
import { targetOf } from "../targets/targets.ts";
import { canOpenBlocks } from "./check-packs.ts";
import { recordWalk } from "./damage.ts";

type VerifyRun = Omit<NewRun, "started_by">;

export interface VerifyRequest {
  read_percent: number;
  target_id?: string;
}

/** A self-contained copy is read where it lies, and not pulled through the hub. */
export function isForNode(
  context: Context,
  copy: Pick<CopyRecord, "artifact_format" | "target_id">,
): boolean {
  return copy.artifact_format !== "chunked_v1" && targetOf(context, copy.target_id).node_id !== null;
}

/** One copy: on the node that is named, or else on its target's or the job's, or else on the hub. */
export function queueVerify(
  context: Context,
  actor: Actor,
  runId: string,
  request: VerifyRequest & { node_id?: string },
): { run_id: string } {
  const { run_id: snapshot_id } = resolveSnapshot(context, runId);
  const target_id = request.target_id ?? readableCopy(context, snapshot_id, undefined).target_id;
  const copy = readableCopies(context, snapshot_id).find((one) => one.target_id === target_id);
  if (!copy) throw notFound(`A copy of the snapshot on the target ${target_id}`);
  const owner = targetOf(context, target_id).node_id;
  if (copy.artifact_format === "volume_v1" && (request.node_id ?? owner) !== owner)
    throw new HoldfastError(
      "invalid_request",
      "node_id: only the node that owns the archive's target can verify it",
    );
  const node_id = request.node_id ?? owner ?? context.records.job().source?.node_id;
  const options = {
    kind: "verify" as const,
    share: anyShare(request.read_percent, context.services.random()),
  };
  const where = node_id === undefined ? { driver: "hub" as const } : { driver: "node" as const, node_id };
  return queueOnce(context, actor, { ...where, options, snapshot_id, target_id });
}

/** Every snapshot, in a run for each target. */
export function queueJobVerify(
  context: Context,
  actor: Actor,
  request: VerifyRequest,
): { run_ids: string[] } {
  if (request.target_id !== undefined) targetOf(context, request.target_id);
  const wanted = runsFor(context, anyShare(request.read_percent, context.services.random())).filter(
    ({ target_id }) => target_id === (request.target_id ?? target_id),
  );
  if (wanted.length === 0) throw notFound("A snapshot to verify");
  return { run_ids: wanted.map((run) => queueOnce(context, actor, run).run_id) };
}

export function reportVerification(
  context: Context,
  actor: Actor,
  runId: string,
  report: VerifyReport,
): void {
  const { run_id, target_id } = readableCopy(context, runId, report.target_id);
  const copy = context.records.copies.get(copyId(run_id, target_id)) as CopyRecord;
  const { read_percent, problem_count } = report;
  recordWalk(context, copy, canOpenBlocks(context) ? report : { ...report, problems: [] });
  context.records.audit(actor, "snapshot.verify", {
    subject: run_id,
    details: { target_id, read_percent, problem_count },
  });
}

/** Call when the verification's schedule, the time zone or the job's status has changed. */
export function replanVerify(context: Context): void {
  const { verify, status, time_zone, next_verify_at } = context.records.job();
  const next =
    verify && status === "active" ? parseSchedule(verify.schedule, time_zone).next(context.now()) : null;
  if (next !== next_verify_at) context.records.updateJob({ next_verify_at: next });
}

/** While a scheduled verification is under way, the next waits for its following time, so no share is skipped. */
export function verifyScheduler(context: Context): Chore {
  const { records, transact } = context;
  return {
    name: "verification schedule",
    dueAt: () => records.job().next_verify_at,
    step: () =>
      transact(() => {
        const { verify, verify_from, status } = records.job();
        replanVerify(context);
        if (!verify || status !== "active") return;
        const share = { from: verify_from, percent: verify.read_percent };
        const open = openRuns(context, isOfKind("verify")).filter(({ options }) => "is_scheduled" in options);
        // One that waits for its node holds up only its own target.
        if (open.some((run) => !run.waiting_for_node)) return;
        for (const run of runsFor(context, share)) {
          if (open.some(({ target_id, driver }) => target_id === run.target_id && driver === run.driver))
            continue;
          createRun(context, {
            ...run,
            options: { kind: "verify", share, is_scheduled: true },
            started_by: "the schedule",
          });
        }
        records.updateBookkeeping({ verify_from: endOf(share) });
      }),
  };
}

function runsFor(context: Context, share: Share): VerifyRun[] {
  const { target_id, artifact_format } = copies;
  const kinds = context.db
    .selectDistinct({ target_id, artifact_format })
    .from(copies)
    .where(eq(copies.status, "present"))
    .all();
  const wanted = new Map<string, VerifyRun>();
  for (const kind of kinds) {
    const node_id = isForNode(context, kind) ? targetOf(context, kind.target_id).node_id : null;
    const where = node_id === null ? { driver: "hub" as const } : { driver: "node" as const, node_id };
    wanted.set(`${kind.target_id}/${node_id}`, {
      ...where,
      options: { kind: "verify", share },
      target_id: kind.target_id,
    });
  }
  return [...wanted.values()];
}

/** What a node's run is to verify. */
export function copiesToVerify(context: Context, snapshotId: string | null, targetId: string): CopyRecord[] {
  if (snapshotId !== null) return context.records.copies.where(eq(copies.id, copyId(snapshotId, targetId)));
  return context.records.copies
    .where(and(eq(copies.status, "present"), eq(copies.target_id, targetId)))
    .filter((copy) => isForNode(context, copy));
}
