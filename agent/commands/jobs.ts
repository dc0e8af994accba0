import { type Command, Option } from "commander";
import { type Job, type JobSettings, type JobStatus, jobStatus } from "../../core/api/schemas/jobs.ts";
import { DEFAULT_READ_PERCENT } from "../../core/api/schemas/verify.ts";
import { HoldfastError } from "../../core/errors.ts";
import { formatBytes } from "../../core/units.ts";
import type { Context } from "../context.ts";
import { readIgnores } from "../disk/ignores-file.ts";
import { decimal, each, examples, integer, jobOption, name, nonEmpty, oneOf } from "../flags.ts";
import { collect } from "../hub/collect.ts";
import { namesOfIds } from "../hub/names-of-ids.ts";
import { createJobOn } from "../keys/ensure-job.ts";
import {
  type PlacementFlags,
  placementOf,
  withPlacementFlags,
  withRemovalFlags,
} from "../placement-flags.ts";
import { formatTime, table } from "../terminal/format.ts";
import { describeJob } from "../terminal/job.ts";

interface SettingFlags extends PlacementFlags {
  job: string;
  encrypt?: boolean;
  rename?: string;
  exclude?: string[];
  clearExcludes?: boolean;
  ignores?: string;
  clearIgnores?: boolean;
  undoHours?: number;
  runRetentionDays?: number;
  overdueAfterHours?: number | "never";
  verifySchedule?: string;
  verifyPercent?: number;
}

interface DeleteFlags {
  job: string;
  snapshots: "delete" | "keep";
  force?: boolean;
  reason?: string;
}

export function defineJobs(program: Command, context: Context): void {
  const jobs = program
    .command("jobs")
    .description("list, create, change and delete jobs")
    .addHelpText(
      "after",
      examples(
        "holdfast jobs",
        "holdfast jobs create --job db --node attic --path /srv/db --schedule 1h --replica bucket",
        "holdfast jobs set --job project --undo-hours 48 --exclude node_modules",
        "holdfast jobs delete --job old --snapshots delete",
      ),
    );
  jobs
    .command("list", { isDefault: true })
    .description("list jobs (the default)")
    .option(
      "--status <status>",
      `${jobStatus.options.join(", ")}; may be repeated`,
      each(oneOf(jobStatus.options)),
    )
    .action(({ status }: { status?: JobStatus[] }) => listJobs(status, context));

  const onJob = <Flags>(
    command: string,
    description: string,
    act: (flags: Flags, context: Context) => Promise<Job>,
  ): Command =>
    jobs
      .command(command)
      .description(description)
      .addOption(jobOption())
      .action(async (flags: Flags) => {
        const job = await act(flags, context);
        const nameOf = await namesOfIds(context.connect().api, context);
        await context.output.result(job, () => describeJob(job, nameOf));
      });
  onJob(
    "show",
    "show a job's state and settings",
    async ({ job }: { job: string }) => (await context.openJob(job)).job,
  );
  withSettings(onJob("create", "create a job; `backup` also does on first use", createJob)).option(
    "--encrypt",
    "with end-to-end encryption, which cannot be added later",
  );
  withRemovalFlags(withSettings(onJob("set", "change a job's settings", updateJob)))
    .addOption(new Option("--clear-excludes", "remove all of the job's patterns").conflicts("exclude"))
    .addOption(new Option("--clear-ignores", "remove the job's ignores.json").conflicts("ignores"))
    .option("--rename <name>", "give the job another name", name);
  onJob("archive", "take no more backups, and keep the snapshots restorable", ({ job }: { job: string }) =>
    deleteJob({ job, snapshots: "keep" }, context),
  );
  onJob("unarchive", "let an archived job take backups again", async ({ job }: { job: string }) => {
    const { api, params } = await context.openJob(job);
    return api.unarchiveJob({ params });
  });
  onJob("delete", "delete a job", deleteJob)
    .requiredOption(
      "--snapshots <delete|keep>",
      "delete its snapshots through the queue, or keep them and archive the job",
      oneOf(["delete", "keep"]),
    )
    .option("--force", "also snapshots that are pinned or being read; needs the admin scope")
    .option("--reason <text>", "recorded with the delete");
}

function withSettings(command: Command): Command {
  return withPlacementFlags(command)
    .option(
      "--exclude <pattern>",
      "the patterns for every backup, replacing the saved ones; may be repeated",
      each(String),
    )
    .option("--ignores <file>", "an ignores.json with rules for every backup")
    .option("--undo-hours <hours>", "how long every delete waits and can be cancelled", decimal)
    .option("--run-retention-days <days>", "how long records of runs are kept", integer(1))
    .option("--verify-schedule <schedule|never>", "when to verify all of its snapshots", nonEmpty)
    .option(
      "--verify-percent <number>",
      "how much of the data each of those reads; at first 10",
      integer(0, 100),
    )
    .option("--overdue-after-hours <hours|never>", "when the job counts as overdue", (text) =>
      text === "never" ? text : decimal(text),
    );
}

function verifyOf(
  { verifySchedule, verifyPercent }: SettingFlags,
  job?: Job,
): JobSettings["verify"] | undefined {
  if (verifySchedule === undefined && verifyPercent === undefined) return undefined;
  if (verifySchedule === "never") return null;
  const schedule = verifySchedule ?? job?.verify?.schedule;
  if (schedule === undefined) throw new HoldfastError("usage", "--verify-percent needs --verify-schedule.");
  return { schedule, read_percent: verifyPercent ?? job?.verify?.read_percent ?? DEFAULT_READ_PERCENT };
}

function settingsOf(flags: SettingFlags, job?: Job): Partial<JobSettings> {
  return {
    excludes: flags.clearExcludes ? [] : flags.exclude,
    ignores: flags.clearIgnores ? null : flags.ignores && readIgnores(flags.ignores),
    undo_hours: flags.undoHours,
    verify: verifyOf(flags, job),
    run_retention_days: flags.runRetentionDays,
    overdue_after_hours: flags.overdueAfterHours === "never" ? null : flags.overdueAfterHours,
  };
}

async function listJobs(status: JobStatus[] | undefined, context: Context): Promise<void> {
  const { api } = context.connect();
  const items = await collect((page) => api.listJobs({ query: { status, ...page } }));
  await context.output.list(items, "There is no job. `holdfast backup DIR --job NAME` creates one.", () =>
    table(
      ["NAME", "STATE", "LAST SUCCESS", "SNAPSHOTS>", "STORED>"],
      items.map((job) => [
        job.name,
        job.status === "active" ? job.health.replace("_", " ") : job.status,
        formatTime(job.last_success_at),
        job.snapshot_count,
        formatBytes(job.stored_bytes),
      ]),
    ),
  );
}

async function createJob(flags: SettingFlags, context: Context): Promise<Job> {
  const hub = context.connect();
  const settings = { name: flags.job, ...settingsOf(flags), ...(await placementOf(flags, hub.api)) };
  return createJobOn(hub, settings, flags.encrypt === true, context);
}

async function updateJob(flags: SettingFlags, context: Context): Promise<Job> {
  if (Object.keys(flags).every((flag) => flag === "job"))
    throw new HoldfastError("usage", "Give a setting to change. See --help.");
  const { api, params, job } = await context.openJob(flags.job);
  const body = { name: flags.rename, ...settingsOf(flags, job), ...(await placementOf(flags, api, job)) };
  return api.updateJob({ params, body });
}

async function deleteJob({ job, ...body }: DeleteFlags, context: Context): Promise<Job> {
  const { api, params } = await context.openJob(job);
  return api.deleteJob({ params, body });
}
