import { toBase64Url, toText } from "../../core/names.ts";
import type { PlanOptions } from "../../core/restore/plan.ts";
import { previewRestore, runRestore } from "../../core/restore/restore.ts";
import { formatCount } from "../../core/units.ts";
import type { Context } from "../context.ts";
import { DiskDestination } from "../disk/destination.ts";
import { aimRestore, destinationOf } from "../object-level.ts";
import { ProgressBar } from "../terminal/progress.ts";
import type { Pool } from "../threads/pool.ts";
import { type Change, type Restored, reportRestore } from "./report.ts";
import { type SourceFlags, withSnapshot } from "./sources.ts";

const WINDOW_BYTES = 8 * 1024 * 1024;

export interface RestoreFlags extends SourceFlags {
  yes?: boolean;
  to?: string;
  include?: string[];
  dryRun?: boolean;
  node?: string;
}

export async function restoreHere(flags: RestoreFlags, context: Context): Promise<void> {
  const { signal } = context;
  if (flags.from !== undefined && flags.to === undefined && flags.objectLevel !== 4) {
    const { listStored } = await import("../recover/from-store.ts");
    return listStored(flags.from, flags, context);
  }
  if (flags.objectLevel !== 4) destinationOf(flags);
  const { to, destination, result } = await withSnapshot(
    flags,
    context,
    async (reader, { run_id, job_id, sourcePath, pool, checkDestination }) => {
      const { folder, adapt } = await aimRestore(flags, sourcePath, context);
      checkDestination?.(folder);
      const disk = new DiskDestination(folder, pool);
      const plan = {
        reader,
        destination: disk,
        adapt,
        includes: flags.include,
        treeLevel: flags.treeLevel,
        signal,
      };
      const restored = await (flags.dryRun ? preview(plan) : carryOut(plan, pool, context));
      return {
        to: folder,
        destination: disk,
        result: { job_id, run_id, dry_run: flags.dryRun === true, ...restored },
      };
    },
  );
  await reportRestore(result, to, destination.inexactEntries, context);
}

async function preview(plan: PlanOptions): Promise<Restored> {
  const changes: Change[] = [];
  const summary = await previewRestore(plan, (step) => {
    if ("message" in step || step.action === "keep") return;
    changes.push({
      action: step.action === "clear" ? "delete" : step.action,
      kind: "entry" in step ? step.entry.kind : step.kind,
      path: toText(step.path),
      raw_path: toBase64Url(step.path),
    });
  });
  return { ...summary, changes };
}

async function carryOut(plan: PlanOptions, pool: Pool, { output, clock }: Context): Promise<Restored> {
  const bar = new ProgressBar(output, clock);
  const totalBytes = plan.includes ? undefined : (await plan.reader.root()).size;
  return runRestore({
    ...plan,
    windowBytes: WINDOW_BYTES,
    windows: pool.size > 2 ? 5 : 4,
    onProgress: ({ done_bytes, done_entries }) =>
      bar.update({ doneBytes: done_bytes, totalBytes, detail: formatCount(done_entries, "file") }),
  });
}
