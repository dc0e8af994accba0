import { and, eq, sql } from "drizzle-orm";
import { messageOf } from "../../../core/errors.ts";
import { AT_ONCE, type Chore, type Context } from "../context.ts";
import { type CopyRecord, copies } from "../schema.ts";
import { copiesOf, getSnapshot, isGone, readableCopies } from "../snapshots/snapshots.ts";
import { forEachTarget } from "./backoff.ts";
import { expectStraggler, mayStraggle } from "./stragglers.ts";
import { openTarget } from "./targets.ts";
import { Turns } from "./turns.ts";

export function markSidecarsStale(context: Context, runId: string, exceptOn?: string): void {
  for (const copy of copiesOf(context, runId)) {
    if (!isGone(copy) && copy.target_id !== exceptOn)
      context.records.copies.save({ ...copy, is_sidecar_stale: true });
  }
}

/** Mirrors pins to the targets, where they outlive the catalog. */
export class Sidecars {
  readonly chore: Chore;
  readonly #context: Context;
  readonly #turns = new Turns();

  constructor(context: Context) {
    this.#context = context;
    const firstStale = (targetId: string): CopyRecord | undefined =>
      context.db
        .select()
        .from(copies)
        .where(and(sql`is_sidecar_stale`, eq(copies.target_id, targetId)))
        .limit(1)
        .get();
    this.chore = forEachTarget(context, {
      name: "sidecar",
      dueAt: (targetId) => firstStale(targetId) && AT_ONCE,
      step: (targetId) => {
        const copy = firstStale(targetId);
        return copy && this.update(copy.id);
      },
    });
  }

  /** For a request: a failure is left on the copy, where its answer shows it, and is retried later. */
  async updateAll(runId: string): Promise<void> {
    await Promise.allSettled(copiesOf(this.#context, runId).map((copy) => this.update(copy.id)));
  }

  update(copyId: string): Promise<void> {
    return this.#turns.take(copyId, () => this.#write(copyId));
  }

  async #write(copyId: string): Promise<void> {
    const context = this.#context;
    const { records, transact } = context;
    const copy = records.copies.get(copyId);
    if (!copy?.is_sidecar_stale) return;
    const isReadable = (): boolean => readableCopies(context, copy.run_id).some(({ id }) => id === copyId);
    // A pin saves only the other copies of one whose removal has begun. A lock would block that for good.
    const isPinned = (): boolean => getSnapshot(context, copy.run_id).pinned_at !== null && isReadable();
    const note = (changes: Partial<CopyRecord>): void =>
      void transact(() => records.copies.save({ ...(records.copies.get(copyId) ?? copy), ...changes }));
    const locked = isPinned();
    const { target_id, run_id, artifact_format: format } = copy;
    const straggler = { target_id, run_id, format, kind: "sidecar" } as const;
    try {
      const target = await openTarget(context, target_id, format);
      await mayStraggle(context, straggler, () =>
        target.writeSidecar(run_id, { job_name: records.job().name, locked }),
      );
    } catch (error) {
      note({ sidecar_error: messageOf(error).slice(0, 2000) });
      throw error;
    }
    // A forced delete does not wait for this write.
    if (!isReadable()) expectStraggler(context, straggler);
    note({
      sidecar_error: null,
      is_sidecar_stale: locked !== isPinned() && !isGone(records.copies.get(copyId) ?? copy),
    });
  }
}
