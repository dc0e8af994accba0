import { and, eq } from "drizzle-orm";
import type { CommitRequest, CommitResult } from "../../../core/api/schemas/transfer.ts";
import { HoldfastError } from "../../../core/errors.ts";
import { encodeManifest, type Manifest, manifestKey } from "../../../core/format/manifest.ts";
import { volumeKeys } from "../../../core/targets/volume-layout.ts";
import { formatCount } from "../../../core/units.ts";
import { findOwnChunks, findSoundBlocks } from "../chunks/chunk-index.ts";
import { type Holder, heldBy, holdBlocks, shareAllHolds, shareHold } from "../chunks/holds.ts";
import type { Chore, Context } from "../context.ts";
import { commits, runs } from "../schema.ts";
import { openSnapshot } from "../snapshots/reading.ts";
import { copyId, getSnapshot } from "../snapshots/snapshots.ts";
import { forEachTarget } from "../targets/backoff.ts";
import type { KeyFiles } from "../targets/key-files.ts";
import { mayStraggle } from "../targets/stragglers.ts";
import { openTarget } from "../targets/targets.ts";
import { isRewriting, recordRewrite } from "../verify/rewriting.ts";
import {
  claimRun,
  continueRun,
  copyPlanOf,
  getRun,
  type RunClaim,
  subjectOf,
  type WritingRun,
  writingRun,
} from "./runs.ts";
import { pruneAfter, recordSuccess } from "./success.ts";
import { missingFrom } from "./uploads.ts";

/** The request that made a commit normally finishes it. The alarm steps in after this many seconds. */
const TAKEOVER_DELAY = 10;

type Claims = Pick<CommitRequest, "root" | "summary" | "seal">;

/**
 * Invariant 1: packs, index, manifest, catalog. Accepting a commit holds its blocks and records the
 * intent; the copy appears only when its manifest is stored.
 */
export class Committer {
  readonly chore: Chore;
  readonly #context: Context;
  readonly #keyFiles: KeyFiles;
  readonly #finishing = new Map<string, Promise<void>>();

  constructor(context: Context, keyFiles: KeyFiles) {
    this.#context = context;
    this.#keyFiles = keyFiles;
    const oldest = (targetId: string): { run_id: string; accepted_at: number } | undefined =>
      context.db
        .select({ run_id: commits.run_id, accepted_at: commits.accepted_at })
        .from(commits)
        .crossJoin(runs)
        .where(and(eq(runs.id, commits.run_id), eq(runs.target_id, targetId)))
        .orderBy(commits.accepted_at)
        .limit(1)
        .get();
    this.chore = forEachTarget(context, {
      name: "commit",
      dueAt: (targetId) => (oldest(targetId)?.accepted_at ?? Number.POSITIVE_INFINITY) + TAKEOVER_DELAY,
      step: (targetId) => this.#finish(oldest(targetId)?.run_id ?? ""),
    });
  }

  async commit(claim: RunClaim, request: CommitRequest): Promise<CommitResult> {
    const context = this.#context;
    const run = writingRun(claimRun(context, claim));
    if (run.status !== "succeeded" && !this.#pending(run.id)) {
      if (run.format === "chunked_v1" && isRewriting(run))
        context.transact(() => recordRewrite(context, writingRun(continueRun(context, claim))));
      else if (run.format === "chunked_v1") context.transact(() => this.#acceptNamedBlocks(claim, request));
      else if (run.format === "volume_v1") await this.#commitVolume(claim, request);
      else await this.#commitFolder(claim, request);
    }
    await this.#finish(run.id);
    const { run_id, root, quality, quality_reason } = getSnapshot(context, subjectOf(run));
    if (root !== request.root)
      throw new HoldfastError("run_closed", "The run has already committed another tree.");
    return { run_id, quality, quality_reason };
  }

  /** For a replication that the hub has stepped: its copy is all that the run holds. */
  async commitHeldBlocks(run: WritingRun): Promise<void> {
    const context = this.#context;
    context.transact(() => {
      shareAllHolds(context, `run/${run.id}`, holderOf(run));
      const { root } = openSnapshot(context, subjectOf(run));
      this.#accept(run, { root, summary: getSnapshot(context, subjectOf(run)).summary });
    });
    await this.#finish(run.id);
  }

  #pending(runId: string): Manifest | undefined {
    return this.#context.db.select().from(commits).where(eq(commits.run_id, runId)).get()?.manifest;
  }

  /** Invariant 2: a commit that names a block which is gone is refused, with the list. */
  #acceptNamedBlocks(claim: RunClaim, request: CommitRequest): void {
    const context = this.#context;
    const run = writingRun(continueRun(context, claim));
    const found = findSoundBlocks(context, run.target_id, request.block_ids);
    const missing = missingFrom(found, request.block_ids);
    if (missing.length > 0) {
      const message = `The commit names ${formatCount(missing.length, "block")} that the job no longer has. Send their chunks again.`;
      throw new HoldfastError("blocks_missing", message, { details: { missing } });
    }
    holdBlocks(
      context,
      holderOf(run),
      found.map((block) => block.number),
    );
    if (!request.hold_ids.every((id) => shareHold(context, id, `run/${run.id}`, holderOf(run)))) {
      throw new HoldfastError(
        "lease_expired",
        "A hold that the commit names has ended. Hold its blocks again.",
      );
    }
    this.#accept(run, request);
    logSkipped(context, run, request);
  }

  #accept(run: WritingRun, claims: Claims): void {
    const context = this.#context;
    const held = heldBy(context, holderOf(run));
    const [rootBlock] = findOwnChunks(context, run.target_id, [claims.root], held, true).blocks;
    if (!rootBlock)
      throw new HoldfastError("invalid_request", "root: is in none of the blocks that the commit names");
    const manifest: Manifest = { format: "chunked_v1", version: 1, ...factsOf(context, run, claims) };
    context.db.insert(commits).values({ run_id: run.id, accepted_at: context.now(), manifest }).run();
  }

  /** The client has written the whole folder. It counts once the target itself shows it complete. */
  async #commitFolder(claim: RunClaim, request: CommitRequest): Promise<void> {
    const context = this.#context;
    const before = writingRun(context.transact(() => continueRun(context, claim)));
    const found = await (await openTarget(context, before.target_id)).inspectFolder(
      before.job_id,
      subjectOf(before),
    );
    if (found.state !== "complete" || found.manifest.root !== request.root) {
      throw new HoldfastError(
        "conflict",
        "The run's folder on the target is not a complete copy of that tree.",
      );
    }
    this.#record(claim, request, found.stored_bytes);
  }

  async #commitVolume(claim: RunClaim, request: CommitRequest): Promise<void> {
    const context = this.#context;
    const run = writingRun(context.transact(() => continueRun(context, claim)));
    const target = await openTarget(context, run.target_id, run.format);
    if (!(await target.has(volumeKeys(run.id).meta)))
      throw new HoldfastError("conflict", "The run's archive has no .meta on the target.");
    this.#record(claim, request, request.summary.transfer_bytes);
  }

  #record(claim: RunClaim, request: CommitRequest, storedBytes: number): void {
    const context = this.#context;
    if (getRun(context, claim.runId).status === "succeeded") return;
    context.transact(() => {
      const run = writingRun(continueRun(context, claim));
      if (isRewriting(run)) return recordRewrite(context, run, storedBytes);
      logSkipped(context, run, request);
      recordSuccess(context, run, factsOf(context, run, request), storedBytes);
    });
    pruneAfter(context, claim.runId);
  }

  /** One at a time for each run, so that only a straggler can land after the copy's delete. */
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
    const { target_id } = writingRun(getRun(context, runId));
    await this.#keyFiles.write(target_id);
    const target = await openTarget(context, target_id);
    const { run_id, format } = manifest;
    await mayStraggle(context, { target_id, run_id, format, kind: "copy" }, () =>
      target.put(manifestKey(run_id), bytes),
    );
    context.transact(() => {
      context.db.delete(commits).where(eq(commits.run_id, runId)).run();
      recordSuccess(context, writingRun(getRun(context, runId)), manifest, bytes.length);
    });
    pruneAfter(context, runId);
  }
}

function holderOf(run: WritingRun): Holder {
  return `copy/${copyId(subjectOf(run), run.target_id)}`;
}

/** A replica says what its snapshot says, and must be the same tree of a snapshot that still exists. */
function factsOf(
  context: Context,
  run: WritingRun,
  { root, summary, seal }: Claims,
): Omit<Manifest, "format" | "version"> {
  const { identity } = copyPlanOf(context, run);
  if (run.options.kind === "backup") {
    if ((seal === undefined) !== (context.records.job().encryption === null))
      throw new HoldfastError("invalid_request", "seal: must be given in an encrypted job, and only there");
    return { ...identity, ended_at: run.options.time_at ?? context.now(), summary, root, seal };
  }
  const original = openSnapshot(context, subjectOf(run));
  if (original.root !== root) throw new HoldfastError("invalid_request", "root: is not the snapshot's");
  return {
    ...identity,
    ended_at: original.ended_at,
    summary: getSnapshot(context, original.run_id).summary,
    root,
    seal: original.seal ?? undefined,
  };
}

function logSkipped({ records }: Context, run: WritingRun, { skipped }: CommitRequest): void {
  for (const { path, reason, message } of skipped) {
    const level = reason === "unreadable" || reason === "changed" ? "warn" : "info";
    records.log(run.id, level, "skipped", `${path}: ${message}`, { path, reason });
  }
}
