import type { snapshotRoutes } from "../../core/api/routes/snapshots.ts";
import { LATEST, type SnapshotDetail } from "../../core/api/schemas/snapshots.ts";
import type { Task, TaskAction } from "../../core/api/schemas/tasks.ts";
import { jobObject } from "../../durable-objects/job/client.ts";
import { actorOf } from "../auth/caller.ts";
import type { HandlerInput, Handlers, JobContext } from "../http/handlers.ts";
import { deleteRequestOf } from "./delete-request.ts";

type Routes = typeof snapshotRoutes;

export const snapshotHandlers: Handlers<Routes> = {
  listSnapshots: ({ catalog, job, query }) => catalog.snapshots.list(job.id, query),

  async getSnapshot(context) {
    const { run_id } =
      context.params.run_id === LATEST ? await jobObject(context).openSnapshot(LATEST) : context.params;
    return detailOf(context, run_id);
  },

  pinSnapshot: (context) => mark(context, "pinSnapshot"),
  unpinSnapshot: (context) => mark(context, "unpinSnapshot"),
  acceptSnapshot: (context) => mark(context, "acceptSnapshot"),

  async deleteSnapshots(context) {
    const { caller, body } = context;
    const request = { ...deleteRequestOf(caller, body), targetId: body.target_id };
    return { results: await jobObject(context).requestDeletes(body.run_ids, request) };
  },

  async deleteSnapshot(context) {
    const { caller, body, params } = context;
    return jobObject(context).requestDelete(params.run_id, {
      ...deleteRequestOf(caller, body),
      targetId: body.target_id,
    });
  },

  retryDelete: (context) => actOnDelete(context, "retry-now"),
  ignoreDelete: (context) => actOnDelete(context, "ignore"),
  unignoreDelete: (context) => actOnDelete(context, "unignore"),
  cancelDelete: (context) => actOnDelete(context, "cancel"),

  async listDeleteEvents({ catalog, job, params, query }) {
    const task = await catalog.snapshots.deleteTask(job.id, params.run_id, query.target_id);
    return task ? catalog.events.list(job.id, task.id, query) : { items: [], next_cursor: null };
  },
};

async function detailOf({ catalog, job }: JobContext, runId: string): Promise<SnapshotDetail> {
  const snapshot = await catalog.snapshots.get(job.id, runId);
  return {
    ...snapshot,
    events: snapshot.delete_task ? await catalog.events.recent(job.id, snapshot.delete_task.id) : [],
  };
}

async function mark(
  context: HandlerInput<Routes["pinSnapshot"]>,
  operation: "pinSnapshot" | "unpinSnapshot" | "acceptSnapshot",
): Promise<SnapshotDetail> {
  await jobObject(context)[operation](context.params.run_id, actorOf(context.caller));
  return detailOf(context, context.params.run_id);
}

async function actOnDelete(context: HandlerInput<Routes["retryDelete"]>, action: TaskAction): Promise<Task> {
  const { caller, catalog, job, params, body } = context;
  const copies = { runId: params.run_id, targetId: body.target_id };
  const taskId = await jobObject(context).actOnDeletes(copies, action, actorOf(caller), body.reason || null);
  return catalog.tasks.get(job.id, taskId);
}
