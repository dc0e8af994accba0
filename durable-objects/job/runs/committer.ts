import { eq, lt } from "drizzle-orm";
import type { RunSource } from "../../../core/api/schemas/runs.ts";
import type { CommitRequest, CommitResult } from "../../../core/api/schemas/transfer.ts";
import { HoldfastError, notFound, rootMessageOf } from "../../../core/errors.ts";
import { encodeManifest, type Manifest, manifestKey } from "../../../core/format/manifest.ts";
import { formatBytes, formatCount } from "../../../core/units.ts";
import { findBlocks, findChunks } from "../chunks/chunk-index.ts";
import { heldBy, holdBlocks, releaseHolds, shareHold } from "../chunks/holds.ts";
import type { Chore, Context } from "../context.ts";
import { describePass, runRetention } from "../retention.ts";
import { commits, type RunRecord, runs } from "../schema.ts";
import { addSnapshot, copyId } from "../snapshots/snapshots.ts";
import { hastenCleanups } from "../tasks/cleanup.ts";
import { claimRun, continueRun, endUnfinished, openRuns, type RunClaim, saveRun } from "./runs.ts";
import { missingFrom } from "./uploads.ts";

/** The request that made a commit normally finishes it. The alarm steps in after this many seconds. */
const TAKEOVER_DELAY = 10;

/**
 * Invariant 1: packs, index, manifest, catalog. Accepting a commit holds its blocks and records the
 * intent; the snapshot appears only when its manifest is stored.
 */
export class Committer implements Chore {
  readonly name = "commit";
  readonly #context: Context;
  readonly #finishing = new Map<string, Promise<void>>();

  constructor(context: Context) {
    this.#context = context;
  }

  async commit(claim: RunClaim, request: CommitRequest, jobName: string): Promise<CommitResult> {
    const context = this.#context;
    context.transact(() => {
      const isRepeat = claimRun(context, claim).status === "succeeded" || this.#pending(claim.runId);
      if (!isRepeat) this.#accept(continueRun(context, claim), request, jobName);
    });
    await this.#finish(claim.runId);
    const snapshot = context.records.snapshots.get(claim.runId);
    if (!snapshot) throw notFound("The snapshot");
    if (snapshot.root !== request.root)
      throw new HoldfastError("run_closed", "The run has already committed another tree.");
    return { run_id: snapshot.run_id, quality: snapshot.quality, quality_reason: snapshot.quality_reason };
  }

  dueAt(): number | undefined {
    const oldest = this.#oldest();
    return oldest && oldest.accepted_at + TAKEOVER_DELAY;
  }

  async step(): Promise<void> {
    const oldest = this.#oldest();
    if (oldest) await this.#finish(oldest.run_id);
  }

  #oldest(): { run_id: string; accepted_at: number } | undefined {
    const { run_id, accepted_at } = commits;
    return this.#context.db.select({ run_id, accepted_at }).from(commits).orderBy(accepted_at).limit(1).get();
  }

  #pending(runId: string): Manifest | undefined {
    return this.#context.db.select().from(commits).where(eq(commits.run_id, runId)).get()?.manifest;
  }

  #accept(run: RunRecord, request: CommitRequest, job_name: string): void {
    const context = this.#context;
    const { db, records } = context;
    this.#holdForCopy(run, request);
    const manifest: Manifest = {
      format: "chunked_v1",
      version: 1,
      job_id: run.job_id,
      job_name,
      run_id: run.id,
      name: run.name,
      started_at: run.time_at ?? run.started_at,
      ended_at: run.time_at ?? context.now(),
      source: run.source,
      summary: request.summary,
      root: request.root,
    };
    db.insert(commits).values({ run_id: run.id, accepted_at: context.now(), manifest }).run();
    for (const { path, reason, message } of request.skipped) {
      const level = reason === "unreadable" || reason === "changed" ? "warn" : "info";
      records.log(run.id, level, "skipped", `${path}: ${message}`, { path, reason });
    }
  }

  /** Invariant 2: a commit that names a block which is gone is refused, with the list. */
  #holdForCopy(run: RunRecord, { block_ids, hold_ids, root }: CommitRequest): void {
    const context = this.#context;
    const holder = `copy/${copyId(run.id, context.records.job().target_id)}` as const;
    const found = findBlocks(context, block_ids);
    const missing = missingFrom(found, block_ids);
    if (missing.length > 0) {
      const message = `The commit names ${formatCount(missing.length, "block")} that the job no longer has. Send their chunks again.`;
      throw new HoldfastError("blocks_missing", message, { details: { missing } });
    }
    holdBlocks(
      context,
      holder,
      found.map((block) => block.number),
    );
    if (!hold_ids.every((id) => shareHold(context, id, `run/${run.id}`, holder))) {
      throw new HoldfastError(
        "lease_expired",
        "A hold that the commit names has ended. Hold its blocks again.",
      );
    }
    const held = heldBy(context, holder);
    const [rootBlock] = findChunks(context, [root], (block) => held.has(block)).blocks;
    if (!rootBlock || !held.has(rootBlock.number))
      throw new HoldfastError("invalid_request", "root: is in none of the blocks that the commit names");
  }

  /** One at a time for each run, so that no second put can land after the snapshot's delete. */
  #finish(runId: string): Promise<void> {
    const finishing =
      this.#finishing.get(runId) ?? this.#writeManifest(runId).finally(() => this.#finishing.delete(runId));
    this.#finishing.set(runId, finishing);
    return finishing;
  }

  async #writeManifest(runId: string): Promise<void> {
    const context = this.#context;
    const manifest = this.#pending(runId);
    if (!manifest) return;
    const bytes = encodeManifest(manifest);
    await context.services.store.put(manifestKey(runId), bytes);
    context.transact(() => this.#succeed(manifest, bytes.length));
    this.#prune(runId);
  }

  #succeed(manifest: Manifest, manifestBytes: number): void {
    const context = this.#context;
    const { db, records } = context;
    const { run_id, summary } = manifest;
    const run = records.runs.get(run_id);
    if (!run) throw notFound("The run");
    db.delete(commits).where(eq(commits.run_id, run_id)).run();
    const { snapshot, copy } = addSnapshot(context, manifest, manifestBytes);
    releaseHolds(context, `run/${run_id}`, `copy/${copy.id}`);
    records.updateBookkeeping({ commit_count: records.job().commit_count + 1 });
    saveRun(context, { ...run, status: "succeeded", ended_at: context.now(), summary });
    const { source_files, source_bytes, transfer_bytes } = summary;
    const message = `Stored ${formatCount(source_files, "file")}, ${formatBytes(source_bytes)}; sent ${formatBytes(transfer_bytes)}.`;
    records.log(run_id, "info", "succeeded", message, { source_files, source_bytes, transfer_bytes });
    if (snapshot.quality_reason) records.log(run_id, "warn", snapshot.quality, snapshot.quality_reason);
    if (snapshot.quality === "good") this.#supersede(run);
  }

  /** Earlier tries at the same folder have nothing left to offer a resume. */
  #supersede(run: RunRecord): void {
    const context = this.#context;
    const isEarlierTry = (other: RunRecord): boolean =>
      isSameSource(other.source, run.source) && other.last_seen_ms <= run.started_ms;
    for (const silent of openRuns(context, lt(runs.id, run.id)).filter(isEarlierTry)) {
      endUnfinished(
        context,
        silent,
        "interrupted",
        "The client stopped reporting, and a later run backed up the same folder.",
      );
    }
    hastenCleanups(context, isEarlierTry);
  }

  /** A backup's last step, which can never fail it. */
  #prune(runId: string): void {
    const { records, transact } = this.#context;
    try {
      transact(() => {
        const pass = runRetention(this.#context);
        if (pass)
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
}

function isSameSource(left: RunSource | null, right: RunSource | null): boolean {
  return left !== null && left.host === right?.host && left.path === right.path;
}
