import { type Command, InvalidArgumentError } from "commander";
import { LAST_SECOND } from "../../core/api/schemas/common.ts";
import { timeAfter } from "../../core/plan/expiry.ts";
import { unixSeconds } from "../../core/time.ts";
import type { Context } from "../context.ts";
import { examples, jobOption, name, time } from "../flags.ts";
import { waitForRun } from "../hub/wait-for-run.ts";
import { formatTime } from "../terminal/format.ts";

interface Flags {
  job: string;
  name?: string;
  expires?: number;
  wait?: boolean;
}

export function defineSnapshot(program: Command, context: Context): void {
  program
    .command("snapshot")
    .description("have a job's agent take a snapshot now")
    .addOption(jobOption())
    .option("--name <name>", "the snapshot's name", name)
    .option(
      "--expires <when>",
      "keep it exactly until then: 30d, 'in 2 weeks', an ISO time, or never",
      (text) => expiry(text, unixSeconds(context.clock)),
    )
    .option("--wait", "wait until the run has ended, and fail if it does")
    .addHelpText("after", examples("holdfast snapshot --job db --name before-upgrade --expires 30d --wait"))
    .action((flags: Flags) => takeSnapshot(flags, context));
}

function expiry(text: string, now: number): number {
  if (text.toLowerCase() === "never") return LAST_SECOND;
  const at = /^\d{4}-|^\d{9,}$/.test(text) ? time("23:59:59")(text) : timeAfter(text, now);
  if (at === null)
    throw new InvalidArgumentError("Expected a duration such as 30d or 'in 2 weeks', an ISO time, or never.");
  if (at <= now) throw new InvalidArgumentError("That time has passed.");
  return Math.min(at, LAST_SECOND);
}

async function takeSnapshot(flags: Flags, context: Context): Promise<void> {
  const hub = await context.openJob(flags.job);
  const expires_at = flags.expires ?? null;
  const { run_id } = await hub.api.runJob({ params: hub.params, body: { name: flags.name, expires_at } });
  if (expires_at !== null && hub.job.snapmgmt.type === "manual")
    context.output.warn("The job is manual, so the snapshot will not expire by itself.");

  const run = flags.wait ? await waitForRun(run_id, hub, context) : undefined;
  if (run?.summary && run.summary.unreadable_entries + run.summary.changed_entries > 0) {
    context.output.warn(`Some entries were skipped. \`holdfast runs log ${run_id}\` with --job names them.`);
    context.outcome = "skipped";
  }
  const until =
    expires_at === null || expires_at === LAST_SECOND ? "" : ` It expires at ${formatTime(expires_at)}.`;
  const result = { job_id: hub.job.id, run_id, status: run?.status ?? "queued", expires_at, ...run?.summary };
  await context.output.result(result, () => [
    `${run ? "Took the snapshot" : "Queued the run"} ${run_id}.${until}`,
  ]);
}
