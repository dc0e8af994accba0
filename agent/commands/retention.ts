import type { Command } from "commander";
import { HoldfastError } from "../../core/errors.ts";
import type { RetentionInput, RetentionPolicy } from "../../core/retention/policy.ts";
import { formatCount } from "../../core/units.ts";
import type { Context, JobOnHub } from "../context.ts";
import { examples, integer, jobOption } from "../flags.ts";
import { namesOfIds } from "../hub/names-of-ids.ts";
import { type PolicyFlags, policyOf, withPolicyFlags } from "../policy-flags.ts";
import { fields, formatTime } from "../terminal/format.ts";
import { verdictTable } from "../terminal/verdicts.ts";

type Flags = PolicyFlags & { job: string };
type ForecastFlags = Flags & { schedule: string; days: number };

export function defineRetention(program: Command, context: Context): void {
  const retention = program
    .command("retention")
    .description("choose which snapshots a job keeps")
    .addHelpText(
      "after",
      examples(
        "holdfast retention preview --job project --keep-daily 14 --keep-monthly 12",
        "holdfast retention set --job project --keep-daily 14 --keep-monthly 12",
        "holdfast retention set --job project --file policy.json",
        "holdfast retention forecast --job project --schedule 'every day at 3 AM'",
      ),
    );
  const onJob = <Given extends Flags>(
    name: string,
    description: string,
    act: (hub: JobOnHub, context: Context, flags: Given) => Promise<void>,
  ): Command =>
    retention
      .command(name)
      .description(description)
      .addOption(jobOption())
      .action(async (flags: Given) => act(await context.openJob(flags.job), context, flags));

  onJob("show", "show the policy", show);
  withPolicyFlags(onJob("set", "change the policy; what the flags do not name stays", set));
  withPolicyFlags(
    onJob("preview", "show what stays, what goes and why; flags try an unsaved policy", preview),
  );
  onJob("apply", "queue the deletes now; this also approves a pass that waits for it", apply);
  withPolicyFlags(onJob("forecast", "show what a schedule and the policy would hold in a year", forecast))
    .requiredOption("--schedule <schedule>", "a cron expression, an interval such as 6h, or a phrase")
    .option("--days <n>", "how far ahead", integer(1), 365);
}

function givenPolicy(
  { api, params }: JobOnHub,
  context: Context,
  flags: Flags,
): Promise<RetentionInput | undefined> {
  return policyOf(flags, () => api.getRetention({ params }), context.signal);
}

async function show({ api, params }: JobOnHub, { output }: Context): Promise<void> {
  const policy = await api.getRetention({ params });
  await output.result(policy, () => describe(policy));
}

async function set(hub: JobOnHub, context: Context, flags: Flags): Promise<void> {
  const body = await givenPolicy(hub, context, flags);
  if (!body)
    throw new HoldfastError("usage", "Give a change, such as --keep-last 10, or --file. See --help.");
  const policy = await hub.api.setRetention({ params: hub.params, body });
  await context.output.result(policy, () => [
    ...describe(policy),
    "",
    policy.enabled
      ? "Saved. It acts after the next backup, or within an hour; `holdfast retention preview` shows how."
      : "Saved. The policy is off, so every snapshot is kept.",
  ]);
}

async function preview(hub: JobOnHub, context: Context, flags: Flags): Promise<void> {
  const retention = await givenPolicy(hub, context, flags);
  const plan = await hub.api.previewRetention({ params: hub.params, body: { retention } });
  const nameOf = await namesOfIds(hub.api, context);
  await context.output.result(plan, () => [
    ...verdictTable({ keep: plan.keep, delete: plan.delete }),
    `${retention ? "This unsaved" : "The saved"} policy keeps ${formatCount(plan.keep.length, "snapshot")} and deletes ${plan.delete.length}.`,
    ...plan.replica_deletes.map(
      ({ run_id, target_id, reason }) =>
        `The replica of ${run_id} on ${nameOf(target_id)} goes too. ${reason}`,
    ),
  ]);
}

async function apply({ api, params }: JobOnHub, { output }: Context): Promise<void> {
  const applied = await api.applyRetention({ params, body: {} });
  const later = applied.skipped_due_to_limits;
  await output.result(applied, () => [
    ...applied.enqueued,
    `Queued ${formatCount(applied.enqueued.length, "delete")}.${later > 0 ? ` The limits leave ${later} for later passes.` : ""}`,
  ]);
}

async function forecast(hub: JobOnHub, context: Context, flags: ForecastFlags): Promise<void> {
  const { type } = hub.job.snapmgmt;
  if (type !== "plain")
    context.output.warn(
      `The forecast shows the policy alone, which does not decide all in this ${type} job.`,
    );
  const body = {
    schedule: flags.schedule,
    days: flags.days,
    retention: await givenPolicy(hub, context, flags),
  };
  const future = await hub.api.forecastRetention({ params: hub.params, body });
  await context.output.result(future, () => [
    ...verdictTable({ keep: future.keep }),
    `At ${formatTime(future.at)}, after ${formatCount(future.backups, "more backup")}, the job holds ${formatCount(future.keep.length, "snapshot")}.`,
    ...future.notes,
  ]);
}

function describe({ rules, ...settings }: RetentionPolicy): string[] {
  const inForce = Object.entries(settings).filter(([, value]) => value !== 0);
  return fields([
    ...inForce.map(([field, value]): [string, string] => [field, String(value)]),
    ...rules.map((rule): [string, string] => ["rule", JSON.stringify(rule)]),
  ]);
}
