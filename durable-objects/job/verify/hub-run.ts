// A verification that the hub steps: through one target's packs, and then through its copies.
import { and, eq, gt, sql } from "drizzle-orm";
import type { RunResult } from "../../../core/api/schemas/runs.ts";
import { hasCode, messageOf } from "../../../core/errors.ts";
import { MAX_VERIFY_RETRIES, RETRY_DELAY } from "../../../core/margins.ts";
import { isTransient } from "../../../core/retry.ts";
import { backoffDelay } from "../../../core/tasks/transitions.ts";
import { formatCount } from "../../../core/units.ts";
import { abridge } from "../../../core/verify/report.ts";
import type { Share } from "../../../core/verify/share.ts";
import type { Context } from "../context.ts";
import { endWithResult, isOpen } from "../runs/ending.ts";
import { getRun, saveRun } from "../runs/runs.ts";
import { type CopyRecord, copies, type RunRecord } from "../schema.ts";
import { locateChunks, releaseLease, takeLease } from "../snapshots/reading.ts";
import { saveVerified } from "../snapshots/snapshots.ts";
import { canOpenBlocks, checkPacks, inspectionOf } from "./check-packs.ts";
import { recordWalk } from "./damage.ts";
import type { VerifyPosition } from "./position.ts";
import { isForNode } from "./requests.ts";

const COPIES_PER_STEP = 200;
/** In a folder copy each entry may take a request. */
const WALK_LIMITS = {
  chunked: { entries: 20_000, bytes: 128 * 1024 * 1024 },
  folder: { entries: 1000, bytes: 128 * 1024 * 1024 },
};
const NO_COUNTS = { snapshots: 0, damaged_snapshots: 0, packs: 0, damaged_packs: 0, unreadable: 0 };

interface Step {
  run: RunRecord;
  targetId: string;
  share: Share;
  position: VerifyPosition;
}

export async function verifySome(context: Context, run: RunRecord): Promise<void> {
  if (run.options.kind !== "verify" || run.target_id === null) return;
  const position = run.position ?? { after_pack: 0, after_copy: "" };
  const step = { run, targetId: run.target_id, share: run.options.share, position };
  try {
    if (position.after_pack !== null) await stepPacks(context, step, position.after_pack);
    else await stepCopies(context, step);
  } catch (error) {
    if (!run.options.is_scheduled || !isTransient(error) || run.restarts >= MAX_VERIFY_RETRIES) throw error;
    context.transact(() => tryLater(context, getRun(context, run.id), error.message));
  }
}

/** Nobody waits for a scheduled run, and hours of reading should outlast a hiccup. */
function tryLater(context: Context, run: RunRecord, cause: string): void {
  if (!isOpen(context, run)) return;
  const restarts = run.restarts + 1;
  const dispatch_at = context.now() + backoffDelay(RETRY_DELAY, restarts, context.services.random());
  saveRun(context, { ...run, status: "queued", restarts, dispatch_at });
  context.records.log(run.id, "warn", "retrying", cause, { next_attempt_at: dispatch_at });
}

/** Records a step, unless the run was cancelled meanwhile. */
function advance(context: Context, { run }: Step, position: VerifyPosition, counts: RunResult = {}): void {
  const current = getRun(context, run.id);
  if (!isOpen(context, current)) return;
  const result: RunResult = { ...NO_COUNTS, ...current.result };
  for (const [name, count] of Object.entries(counts)) result[name] = (result[name] ?? 0) + count;
  const last_seen_ms = context.services.clock.now();
  context.records.runs.save({ ...current, position, result, last_seen_ms, restarts: 0 });
}

async function stepPacks(context: Context, step: Step, cursor: number): Promise<void> {
  const { run, targetId, share, position } = step;
  const request = { target_id: targetId, run_id: run.snapshot_id ?? undefined, share, suspects: [], cursor };
  const { packs, read_bytes, damaged, unreadable, next_cursor } = await checkPacks(context, request, false);
  context.transact(() => {
    for (const { pack, message } of [...damaged, ...unreadable])
      context.records.log(run.id, "warn", "problem", message, { pack });
    const counts = { packs, read_bytes, damaged_packs: damaged.length, unreadable: unreadable.length };
    advance(context, step, { ...position, after_pack: next_cursor }, counts);
  });
}

async function stepCopies(context: Context, step: Step): Promise<void> {
  const { run, targetId, share, position } = step;
  const some = context.db
    .select()
    .from(copies)
    .where(
      and(
        gt(copies.id, position.after_copy),
        // The plus sign keeps SQLite from reading and sorting all that are present, at each step.
        eq(sql`+${copies.status}`, "present"),
        eq(copies.target_id, targetId),
        run.snapshot_id === null ? undefined : eq(copies.run_id, run.snapshot_id),
      ),
    )
    .orderBy(copies.id)
    .limit(COPIES_PER_STEP)
    .all();
  const [first] = some;
  if (!first) return context.transact(() => finish(context, getRun(context, run.id)));
  if (needsWalk(context, first)) return walkSome(context, step, first);

  const end = some.findIndex((copy) => needsWalk(context, copy));
  const done = end < 0 ? some : some.slice(0, end);
  const ours = done.filter((copy) => !isForNode(context, copy));
  context.transact(() => {
    const damaged = ours.filter((copy) => copy.damaged_at !== null);
    for (const copy of hasSkipped(run) ? [] : ours)
      saveVerified(context, { ...copy, verified_at: context.now(), verified_percent: share.percent });
    for (const copy of damaged) logDamage(context, run, copy);
    const after_copy = (done.at(-1) as CopyRecord).id;
    const counts = { snapshots: ours.length, damaged_snapshots: damaged.length };
    advance(context, step, { after_pack: null, after_copy }, counts);
  });
}

/** Which snapshots use a pack that the store failed on is not worked out, so none counts as read. */
function hasSkipped({ result }: RunRecord): boolean {
  return (result?.unreadable ?? 0) > 0;
}

/** Trees never change, so one walk settles a chunked copy's structure for as long as its packs are sound. */
function needsWalk(context: Context, copy: CopyRecord): boolean {
  if (copy.artifact_format !== "chunked_v1") return !isForNode(context, copy);
  return canOpenBlocks(context) && (!copy.is_walked || copy.damaged_at !== null);
}

async function walkSome(context: Context, step: Step, copy: CopyRecord): Promise<void> {
  const { records, transact } = context;
  const { run, share, position } = step;
  const { id, run_id, target_id, artifact_format: format } = copy;
  const fresh = { copy_id: id, as_of: records.job().findings, count: 0, problems: [] };
  const walk: NonNullable<VerifyPosition["walk"]> = position.walk?.copy_id === id ? position.walk : fresh;
  const leave = (counts: RunResult): void => {
    releaseLease(context, run_id, run.id);
    advance(context, step, { after_pack: null, after_copy: id }, counts);
  };
  const { root } = transact(() => takeLease(context, run_id, run.id));
  // The data of a chunked copy has been checked pack by pack.
  const isChunked = format === "chunked_v1";
  const options = {
    readData: !isChunked && share,
    cursor: walk.cursor,
    limit: WALK_LIMITS[isChunked ? "chunked" : "folder"],
  };
  const result = await inspectionOf(context, target_id)
    .walk({ run_id, root, copies: [{ target_id, format }] }, options, (chunkIds) =>
      locateChunks(context, run_id, target_id, chunkIds, true),
    )
    .catch((error: unknown) => {
      if (hasCode(error, "copy_too_large") || records.copies.get(id)?.status !== "present")
        return messageOf(error);
      throw error;
    });

  transact(() => {
    const current = records.copies.get(id);
    if (current?.status !== "present") return leave({});
    if (typeof result === "string") {
      records.log(run.id, "warn", "problem", `${run_id}: ${result}`, { run_id });
      return leave({ unreadable: 1 });
    }
    // A large file or folder may be met in several steps.
    const news = result.problems.filter(({ path }) => !walk.problems.some((one) => one.path === path));
    const problem_count = walk.count + news.length;
    const problems = abridge([...walk.problems, ...news]);
    if (result.cursor) {
      const { cursor } = result;
      return advance(context, step, {
        ...position,
        walk: { ...walk, cursor, count: problem_count, problems },
      });
    }
    const report = {
      problem_count,
      problems,
      as_of: walk.as_of,
      read_percent: isChunked && hasSkipped(run) ? 0 : share.percent,
    };
    recordWalk(context, current, report, isChunked ? 0 : share.percent);
    for (const { path, message } of problems)
      records.log(run.id, "warn", "problem", `${run_id} ${path || "."}: ${message}`, { run_id, path });
    const judged = records.copies.get(id) as CopyRecord;
    if (judged.damaged_at !== null) logDamage(context, run, judged);
    leave({ snapshots: 1, damaged_snapshots: Number(judged.damaged_at !== null) });
  });
}

function logDamage({ records }: Context, run: RunRecord, { run_id, damage_reason }: CopyRecord): void {
  records.log(run.id, "error", "damaged", `The snapshot ${run_id} is damaged. ${damage_reason}`, { run_id });
}

function finish(context: Context, run: RunRecord): void {
  const { damaged_snapshots, damaged_packs, unreadable } = { ...NO_COUNTS, ...run.result };
  const findings = [
    damaged_snapshots > 0 && formatCount(damaged_snapshots, "damaged snapshot"),
    damaged_packs > 0 && formatCount(damaged_packs, "damaged pack"),
    unreadable > 0 &&
      `${formatCount(unreadable, "pack or copy", "packs or copies")} that could not be checked`,
  ].filter(Boolean);
  const error = findings.length > 0 ? `Found ${findings.join(", ")}. The log names them.` : undefined;
  endWithResult(context, run, run.result ?? NO_COUNTS, error);
}
