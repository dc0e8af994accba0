import { and, eq, sql } from "drizzle-orm";
import { messageOf } from "../../../core/errors.ts";
import { AT_ONCE, type Chore, type Context } from "../context.ts";
import { type CopyRecord, copies } from "../schema.ts";
import { copiesOf, getSnapshot, isGone } from "../snapshots/snapshots.ts";
import { forEachTarget } from "./backoff.ts";
import { openTarget } from "./targets.ts";
import { Turns } from "./turns.ts";

export function markSidecarsStale(context: Context, runId: string): void {
  for (const copy of copiesOf(context, runId)) {
    if (!isGone(copy)) context.records.copies.save({ ...copy, is_sidecar_stale: true });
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
    const isPinned = (): boolean => getSnapshot(context, copy.run_id).pinned_at !== null;
    const note = (changes: Partial<CopyRecord>): void =>
      void transact(() => records.copies.save({ ...(records.copies.get(copyId) ?? copy), ...changes }));
    const locked = isPinned();
    try {
      const target = await openTarget(context, copy.target_id, copy.artifact_format);
      await target.writeSidecar(copy.run_id, { job_name: records.job().name, locked });
    } catch (error) {
      note({ sidecar_error: messageOf(error).slice(0, 2000) });
      throw error;
    }
    note({
      sidecar_error: null,
      is_sidecar_stale: locked !== isPinned() && !isGone(records.copies.get(copyId) ?? copy),
    });
  }
}
