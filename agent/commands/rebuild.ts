import type { Command } from "commander";
import type { StoredJob } from "../../core/api/schemas/recovery.ts";
import { HOSTED_TARGET_ID } from "../../core/api/schemas/snapshots.ts";
import { HoldfastError } from "../../core/errors.ts";
import { formatCount } from "../../core/units.ts";
import type { Context } from "../context.ts";
import { examples, name } from "../flags.ts";
import { collect } from "../hub/collect.ts";
import { loadDirectory } from "../hub/directory.ts";
import { findTarget } from "../hub/find-named.ts";
import { describeScan, scanJob } from "../recover/scan-job.ts";
import { formatTime, table } from "../terminal/format.ts";

interface Flags {
  target: string;
  job?: string;
  name?: string;
}

export function defineRebuild(program: Command, context: Context): void {
  program
    .command("rebuild")
    .summary("recreate a job on the hub from what a target holds")
    .description(
      "Recreate a job, its snapshots, pins and index from what a target holds. It removes nothing, and may be " +
        "run again. Without --job, it lists the jobs that lie there.",
    )
    .option("--target <name>", "where the backups lie", name, HOSTED_TARGET_ID)
    .option("--job <name>", "the job's name or id there", name)
    .option("--name <name>", "what to call the job, if not what it was called", name)
    .addHelpText(
      "after",
      examples("holdfast rebuild --target nas", "holdfast rebuild --target nas --job photos"),
    )
    .action((flags: Flags) => rebuild(flags, context));
}

async function rebuild(flags: Flags, context: Context): Promise<void> {
  const { output } = context;
  const hub = context.connect();
  const { api } = hub;
  const params = { target_id: (await findTarget(api, flags.target)).id };
  const stored = await collect(({ cursor }) => api.findStoredJobs({ params, body: { cursor } }));
  if (flags.job === undefined) {
    return output.list(stored, "No job lies on this target.", () =>
      table(
        ["JOB", "LAST SNAPSHOT", "FORMAT", "ENCRYPTED", "ON THE HUB", "NAME"],
        stored.map((job) => [
          ...[job.job_id, formatTime(job.last_snapshot_at), job.format],
          ...[job.encrypted, job.in_catalog].map((is) => (is ? "yes" : "no")),
          job.name,
        ]),
      ),
    );
  }
  const found = chooseJob(flags.job, stored);
  // A job of the hub's that has lost its index is rebuilt from its own targets.
  const job_id = found?.job_id ?? (await api.listJobs({ query: { name: flags.job } })).items[0]?.id;
  if (job_id === undefined) {
    const message = `The target holds no job ${JSON.stringify(flags.job)}. Leave out --job to list them.`;
    throw new HoldfastError("not_found", message);
  }
  const job = await api.rebuildJob({ params, body: { job_id, name: flags.name } });
  const targets = await scanJob({ ...hub, job, params: { job_id } }, found && params.target_id, context);
  if (context.outcome === "done" && targets.some(({ unknown }) => unknown.length > 0))
    context.outcome = "skipped";
  const { snapshot_count } = await api.getJobUsage({ params: { job_id: job.id } });
  const directory = await loadDirectory(api);
  await output.result({ job_id: job.id, name: job.name, snapshot_count, targets }, () => [
    ...targets.flatMap((scan) => describeScan(scan, directory)),
    `The job ${JSON.stringify(job.name)} has ${formatCount(snapshot_count, "snapshot")}.`,
    ...(job.retention_enabled
      ? []
      : ["Its retention is off. Check its settings, which a target does not hold."]),
  ]);
}

function chooseJob(given: string, stored: StoredJob[]): StoredJob | undefined {
  const [job, ...others] = stored.filter(({ job_id, name }) => job_id === given || name === given);
  if (others.length === 0) return job;
  const message = `Several jobs there are named ${JSON.stringify(given)}. Leave out --job to see their ids.`;
  throw new HoldfastError("usage", message);
}
