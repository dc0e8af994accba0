import { and, eq, lt } from "drizzle-orm";
import type { RunSource } from "../../../core/api/schemas/runs.ts";
import { rootMessageOf } from "../../../core/errors.ts";
import { formatBytes, formatCount } from "../../../core/units.ts";
import { raiseAlert } from "../alerts/raise.ts";
import { releaseHolds } from "../chunks/holds.ts";
import type { Context } from "../context.ts";
import { hasBacklog, noteReplicationSuccess } from "../replication/queue.ts";
import { describePass, runRetention } from "../retention.ts";
import { type RunRecord, runs } from "../schema.ts";
import { addCopy, addSnapshot, type SnapshotFacts } from "../snapshots/adding.ts";
import { releaseLease } from "../snapshots/reading.ts";
import { hastenCleanups } from "../tasks/cleanup.ts";
import { endUnfinished } from "./ending.ts";
import { getRun, openRuns, saveRun, type WritingRun } from "./runs.ts";
import { noteScheduledSuccess } from "./scheduler.ts";

/** The run's copy is whole on its target. `ownBytes` is its manifest, or its whole folder. */
export function recordSuccess(
  context: Context,
  run: WritingRun,
  facts: SnapshotFacts,
  ownBytes: number,
): void {
  const { records } = context;
  const isBackup = run.kind === "backup";
  const snapshot = isBackup ? addSnapshot(context, facts) : undefined;
  const copy = addCopy(context, {
    ...run,
    run_id: facts.run_id,
    role: isBackup ? "primary" : "replica",
    own_bytes: ownBytes,
  });
  releaseHolds(context, `run/${run.id}`, `copy/${copy.id}`);
  const ended = { ...run, status: "succeeded" as const, ended_at: context.now() };
  if (!snapshot) {
    saveRun(context, { ...ended, result: { transfer_bytes: run.progress?.transfer_bytes ?? 0 } });
    records.log(run.id, "info", "succeeded", `The copy on ${copy.target.name} is complete and checked.`);
    releaseLease(context, facts.run_id, run.id);
    noteReplicationSuccess(context, run);
    return;
  }
  records.updateBookkeeping({ commit_count: records.job().commit_count + 1 });
  saveRun(context, { ...ended, summary: facts.summary });
  // A snapshot that is dated before the newest says nothing of how the job is doing now.
  const succeededAt = Math.min(facts.ended_at, context.now());
  if (succeededAt >= (records.job().last_success_at ?? 0)) {
    records.updateJob({
      last_success_at: succeededAt,
      last_outcome: snapshot.quality === "suspect" ? "suspect" : "good",
    });
  }
  noteScheduledSuccess(context, run);
  const { source_files, source_bytes, transfer_bytes } = facts.summary;
  const message = `Stored ${formatCount(source_files, "file")}, ${formatBytes(source_bytes)}; sent ${formatBytes(transfer_bytes)}.`;
  records.log(run.id, "info", "succeeded", message, { source_files, source_bytes, transfer_bytes });
  for (const [rule, { entries, bytes }] of Object.entries(facts.summary.excluded_by)) {
    records.log(
      run.id,
      "info",
      "excluded",
      `Left out by ${rule}: ${formatCount(entries, "entry", "entries")}, ${formatBytes(bytes)}.`,
      { rule, entries, bytes },
    );
  }
  if (snapshot.quality === "suspect")
    raiseAlert(context, "snapshot_suspect", snapshot.quality_reason ?? "", { run_id: run.id });
  if (snapshot.quality_reason) records.log(run.id, "warn", snapshot.quality, snapshot.quality_reason);
  else supersedeEarlierTries(context, run);
}

/** A run's last step, which can never fail it. */
export function pruneAfter(context: Context, runId: string): void {
  const { records, transact } = context;
  try {
    transact(() => {
      // A pass weighs every snapshot, which is too much to do for each replica of a long history.
      if (hasBacklog(context, getRun(context, runId))) return;
      const pass = runRetention(context);
      if (!pass) return;
      records.log(runId, pass.awaiting_approval > 0 ? "warn" : "info", "retention", describePass(pass), {
        ...pass,
        enqueued: pass.enqueued.length,
      });
    });
  } catch (error) {
    transact(() =>
      records.log(
        runId,
        "warn",
        "retention",
        `Retention failed, and deleted nothing: ${rootMessageOf(error)}`,
      ),
    );
  }
}

/** Earlier tries at the same folder have nothing left to offer a resume. */
function supersedeEarlierTries(context: Context, run: RunRecord): void {
  const isEarlierTry = (other: RunRecord): boolean =>
    other.format === "chunked_v1" &&
    isSameSource(other.source, run.source) &&
    other.last_seen_ms <= run.started_ms;
  for (const silent of openRuns(context, and(eq(runs.driver, "client"), lt(runs.id, run.id))).filter(
    isEarlierTry,
  )) {
    endUnfinished(
      context,
      silent,
      "interrupted",
      "The client stopped reporting, and a later run backed up the same folder.",
      { isTakenOver: true },
    );
  }
  hastenCleanups(context, isEarlierTry);
}

function isSameSource(left: RunSource | null, right: RunSource | null): boolean {
  return left !== null && left.host === right?.host && left.path === right.path;
}
