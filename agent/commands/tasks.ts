import type { Command } from "commander";
import {
  type TaskAction,
  type TaskKind,
  type TaskStatus,
  taskKind,
  taskStatus,
} from "../../core/api/schemas/tasks.ts";
import type { Context } from "../context.ts";
import { each, examples, jobOption, limitOption, nonEmpty, oneOf } from "../flags.ts";
import { collect } from "../hub/collect.ts";
import { findJob } from "../hub/find-job.ts";
import { eventTable } from "../terminal/events.ts";
import { formatTime, table } from "../terminal/format.ts";

const ACTIONS: { name: string; action: TaskAction; description: string }[] = [
  { name: "retry", action: "retry-now", description: "try a task again now, with its counts afresh" },
  { name: "ignore", action: "ignore", description: "stop trying a task" },
  { name: "unignore", action: "unignore", description: "queue an ignored task again" },
  {
    name: "cancel",
    action: "cancel",
    description: "cancel a delete that has not begun, and keep its snapshot",
  },
];

interface ListFlags {
  job?: string;
  kind?: TaskKind;
  status?: TaskStatus[];
  limit?: number;
}

export function defineTasks(program: Command, context: Context): void {
  const tasks = program
    .command("tasks")
    .description("watch and steer the delete queue")
    .addHelpText(
      "after",
      examples(
        "holdfast tasks --status blocked --status abandoned",
        "holdfast tasks log TASK_ID --job project",
        "holdfast tasks cancel TASK_ID --job project",
      ),
    );
  tasks
    .command("list", { isDefault: true })
    .description("list delete and cleanup tasks, newest first (the default)")
    .addOption(jobOption("only this job's").makeOptionMandatory(false))
    .option("--kind <kind>", taskKind.options.join(", "), oneOf(taskKind.options))
    .option(
      "--status <status>",
      `${taskStatus.options.join(", ")}; may be repeated`,
      each(oneOf(taskStatus.options)),
    )
    .addOption(limitOption())
    .action((flags: ListFlags) => listTasks(flags, context));
  const onTask = (name: string, description: string): Command =>
    tasks
      .command(name)
      .description(description)
      .argument("<task-id>", "the task", nonEmpty)
      .addOption(jobOption());

  onTask("log", "show a task's events").action((taskId: string, flags: { job: string }) =>
    showLog(taskId, flags.job, context),
  );
  for (const { name, action, description } of ACTIONS) {
    onTask(name, description)
      .option("--reason <text>", "recorded in the task's log")
      .action(async (task_id: string, { job, reason }: { job: string; reason?: string }) => {
        const { api, params } = await context.openJob(job);
        const task = await api.actOnTask({ params: { ...params, task_id }, body: { action, reason } });
        await context.output.result(task, () => [`Task ${task.id} is now ${task.status}.`]);
      });
  }
}

async function listTasks({ job, kind, status, limit }: ListFlags, context: Context): Promise<void> {
  const { api } = context.connect();
  const job_id = job === undefined ? undefined : (await findJob(api, job)).id;
  const items = await collect((page) => api.listTasks({ query: { job_id, kind, status, ...page } }), limit);
  await context.output.list(items, "No task matches.", () =>
    table(
      ["TASK", "JOB", "KIND", "RUN", "STATUS", "TRIES>", "NEXT TRY", "LAST ERROR"],
      items.map((task) => [
        task.id,
        task.job_name,
        task.kind,
        task.run_id,
        task.waiting_for_node ? "waiting for node" : task.status,
        task.attempts,
        formatTime(task.next_attempt_at),
        task.last_error && `${task.last_error_kind}: ${task.last_error}`,
      ]),
    ),
  );
}

async function showLog(task_id: string, job: string, context: Context): Promise<void> {
  const { api, params } = await context.openJob(job);
  const items = await collect((query) => api.listTaskEvents({ params: { ...params, task_id }, query }));
  await context.output.list(items, "The task has no events.", () => eventTable(items));
}
