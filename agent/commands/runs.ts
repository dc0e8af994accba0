import type { Command } from "commander";
import { type RunKind, type RunStatus, runKind, runStatus } from "../../core/api/schemas/runs.ts";
import type { Context } from "../context.ts";
import { each, examples, jobOption, limitOption, nonEmpty, oneOf } from "../flags.ts";
import { collect } from "../hub/collect.ts";
import { eventTable } from "../terminal/events.ts";
import { formatDuration, formatTime, table } from "../terminal/format.ts";

interface ListFlags {
  job: string;
  kind?: RunKind;
  status?: RunStatus[];
  limit?: number;
}

export function defineRuns(program: Command, context: Context): void {
  const runs = program
    .command("runs")
    .description("watch and cancel a job's backups, replications, restores and verifies")
    .addHelpText(
      "after",
      examples("holdfast runs --job db --status failed", "holdfast runs log RUN_ID --job db"),
    );
  runs
    .command("list", { isDefault: true })
    .description("list runs, newest first (the default)")
    .addOption(jobOption())
    .option("--kind <kind>", runKind.options.join(", "), oneOf(runKind.options))
    .option(
      "--status <status>",
      `${runStatus.options.join(", ")}; may be repeated`,
      each(oneOf(runStatus.options)),
    )
    .addOption(limitOption())
    .action((flags: ListFlags) => listRuns(flags, context));

  const onRun = (name: string, description: string): Command =>
    runs
      .command(name)
      .description(description)
      .argument("<run-id>", "the run", nonEmpty)
      .addOption(jobOption());
  onRun("log", "show a run's events").action(async (run_id: string, { job }: { job: string }) => {
    const { api, params } = await context.openJob(job);
    const items = await collect((query) => api.listRunEvents({ params: { ...params, run_id }, query }));
    await context.output.list(items, "The run has no events.", () => eventTable(items));
  });
  onRun("cancel", "cancel a run that is queued or running").action(
    async (run_id: string, { job }: { job: string }) => {
      const { api, params } = await context.openJob(job);
      const run = await api.cancelRun({ params: { ...params, run_id } });
      await context.output.result(run, () => [`The run ${run.id} is now ${run.status}.`]);
    },
  );
}

async function listRuns({ job, kind, status, limit }: ListFlags, context: Context): Promise<void> {
  const { api, params } = await context.openJob(job);
  const items = await collect((page) => api.listRuns({ params, query: { kind, status, ...page } }), limit);
  await context.output.list(items, "No run matches.", () =>
    table(
      ["RUN", "KIND", "STATUS", "STARTED", "TOOK>", "NAME", "ERROR"],
      items.map((run) => [
        run.id,
        run.kind,
        run.waiting_for_node ? "waiting for node" : run.status,
        formatTime(run.started_at),
        run.ended_at === null ? null : formatDuration(run.ended_at - run.started_at),
        run.name,
        run.error,
      ]),
    ),
  );
}
