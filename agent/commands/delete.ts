import type { Command } from "commander";
import { LATEST } from "../../core/api/constants.ts";
import { MAX_BULK_DELETE } from "../../core/api/routes/snapshots.ts";
import type { DeleteResult } from "../../core/api/schemas/snapshots.ts";
import type { Task, TaskStatus } from "../../core/api/schemas/tasks.ts";
import { slices } from "../../core/concurrency.ts";
import { HoldfastError } from "../../core/errors.ts";
import { unixSeconds } from "../../core/time.ts";
import type { Context, JobOnHub } from "../context.ts";
import { each, examples, jobOption, nonEmpty } from "../flags.ts";
import { findTarget } from "../hub/find-named.ts";
import { formatTime } from "../terminal/format.ts";

/** In every other state a task has ended, or needs a person. */
const UNDER_WAY: TaskStatus[] = ["queued", "running", "retrying"];
const FIRST_POLL_MS = 100;
const MAX_POLL_MS = 10_000;

interface DeleteFlags {
  job: string;
  force?: boolean;
  reason?: string;
  target?: string;
  wait?: boolean;
}

type Delete = DeleteResult & { task?: Task };

export function defineDelete(program: Command, context: Context): void {
  program
    .command("delete")
    .summary("delete snapshots")
    .description(
      "Queue the deletion of snapshots. The hub carries it out in the background, after the job's undo " +
        "window. `holdfast tasks` shows it, and can cancel it until then.",
    )
    .argument("<run-id...>", "the snapshots", each(nonEmpty))
    .addOption(jobOption())
    .option("--force", "also when pinned or being read; needs the admin scope")
    .option("--reason <text>", "recorded with the delete")
    .option("--target <name>", "only the copy on this target")
    .option("--wait", "return when they are gone")
    .addHelpText(
      "after",
      examples("holdfast delete 0195a1b2c3d4e5f6a7b8c9d0 --job project --reason 'held a secret' --wait"),
    )
    .action((runIds: string[], flags: DeleteFlags) => deleteSnapshots(runIds, flags, context));
}

async function deleteSnapshots(runIds: string[], flags: DeleteFlags, context: Context): Promise<void> {
  // If the command were repeated, it would take another snapshot each time.
  if (runIds.includes(LATEST))
    throw new HoldfastError("usage", `delete takes ids, not "${LATEST}". \`holdfast snapshots\` lists them.`);
  const hub = await context.openJob(flags.job);
  const target_id = flags.target === undefined ? undefined : (await findTarget(hub.api, flags.target)).id;
  const results: Delete[] = [];
  for (const run_ids of slices([...new Set(runIds)], MAX_BULK_DELETE)) {
    const body = { run_ids, force: flags.force, reason: flags.reason, target_id };
    results.push(...(await hub.api.deleteSnapshots({ params: hub.params, body })).results);
  }
  for (const result of flags.wait ? results : []) {
    if (result.ok && result.task_id !== null) result.task = await waitFor(result.task_id, hub, context);
  }
  if (results.some(({ ok, task }) => !ok || (task && task.status !== "done"))) context.outcome = "failed";
  const now = unixSeconds(context.clock);
  await context.output.result({ results }, () =>
    results.map((result) => `${result.run_id}  ${describe(result, now)}`),
  );
}

async function waitFor(
  task_id: string,
  { api, params }: JobOnHub,
  { clock, signal, output }: Context,
): Promise<Task> {
  for (let delay = FIRST_POLL_MS; ; delay = Math.min(delay * 1.5, MAX_POLL_MS)) {
    const task = await api.getTask({ params: { ...params, task_id } });
    if (!UNDER_WAY.includes(task.status)) return task;
    output.status(`${task.run_id} is ${task.status}; next attempt: ${formatTime(task.next_attempt_at)}`);
    await clock.sleep(delay, signal);
  }
}

function describe({ outcome, error, not_before_at, task, task_id }: Delete, now: number): string {
  if (error) return `refused: ${error.message}`;
  if (outcome === "already_gone") return "already gone";
  if (task?.status === "done") return "deleted";
  if (task) return `not deleted: task ${task.id} is ${task.status}. ${task.last_error ?? ""}`.trimEnd();
  const wait =
    (not_before_at ?? 0) > now + 1 ? `; it can be cancelled until ${formatTime(not_before_at)}` : "";
  return `${outcome.replace("_", " ")} as task ${task_id}${wait}`;
}
