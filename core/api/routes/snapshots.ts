import { z } from "zod";
import { route } from "../route.ts";
import {
  id,
  logQuery,
  page,
  pageQuery,
  queryFlag,
  queryTime,
  reason,
  repeatable,
} from "../schemas/common.ts";
import { logEvent } from "../schemas/events.ts";
import { artifactFormat, copyStatus, deleteResult, snapshot, snapshotDetail } from "../schemas/snapshots.ts";
import { task } from "../schemas/tasks.ts";

export const MAX_BULK_DELETE = 1000;

const deleteOptions = z.strictObject({
  /** Deletes despite a pin or a reader. Needs `admin`. */
  force: z.boolean().default(false),
  reason: reason.optional(),
  target_id: id.optional(),
});

const taskNote = z.strictObject({ reason: reason.optional(), target_id: id.optional() });

export const snapshotRoutes = {
  listSnapshots: route({
    method: "GET",
    path: "/api/jobs/:job_id/snapshots",
    summary: "List a job's snapshots, newest first; `from` and `to` bound `ended_at`, inclusive",
    access: "read",
    query: pageQuery.extend({
      status: repeatable(copyStatus),
      pinned: queryFlag.optional(),
      damaged: queryFlag.optional(),
      from: queryTime.optional(),
      to: queryTime.optional(),
      format: artifactFormat.optional(),
      node_id: id.optional(),
    }),
    response: page(snapshot),
  }),
  getSnapshot: route({
    method: "GET",
    path: "/api/jobs/:job_id/snapshots/:run_id",
    summary: "Show a snapshot with its delete task and recent events; `latest` is the newest",
    access: "read",
    response: snapshotDetail,
  }),
  pinSnapshot: route({
    method: "POST",
    path: "/api/jobs/:job_id/snapshots/:run_id/pin",
    summary: "Pin a snapshot, which also cancels a delete that has not begun",
    access: "manage",
    response: snapshotDetail,
  }),
  unpinSnapshot: route({
    method: "POST",
    path: "/api/jobs/:job_id/snapshots/:run_id/unpin",
    summary: "Unpin a snapshot",
    access: "manage",
    response: snapshotDetail,
  }),
  acceptSnapshot: route({
    method: "POST",
    path: "/api/jobs/:job_id/snapshots/:run_id/accept",
    summary: "Let retention count a partial or suspect snapshot as good",
    access: "manage",
    response: snapshotDetail,
  }),
  deleteSnapshots: route({
    method: "POST",
    path: "/api/jobs/:job_id/snapshots/delete",
    summary: "Queue several deletes, with a result for each",
    access: "manage",
    body: deleteOptions.extend({ run_ids: z.array(id).min(1).max(MAX_BULK_DELETE) }),
    response: z.object({ results: z.array(deleteResult) }),
  }),
  deleteSnapshot: route({
    method: "POST",
    path: "/api/jobs/:job_id/snapshots/:run_id/delete",
    summary: "Queue a delete; 409 `snapshot_pinned` or `snapshot_in_use` unless forced",
    access: "manage",
    body: deleteOptions,
    response: deleteResult,
  }),
  retryDelete: route({
    method: "POST",
    path: "/api/jobs/:job_id/snapshots/:run_id/delete/retry-now",
    summary: "Retry a delete now, with its counts afresh; the undo window still holds",
    access: "manage",
    body: taskNote,
    response: task,
  }),
  ignoreDelete: route({
    method: "POST",
    path: "/api/jobs/:job_id/snapshots/:run_id/delete/ignore",
    summary: "Stop trying a delete",
    access: "manage",
    body: taskNote,
    response: task,
  }),
  unignoreDelete: route({
    method: "POST",
    path: "/api/jobs/:job_id/snapshots/:run_id/delete/unignore",
    summary: "Queue an ignored delete again",
    access: "manage",
    body: taskNote,
    response: task,
  }),
  cancelDelete: route({
    method: "POST",
    path: "/api/jobs/:job_id/snapshots/:run_id/delete/cancel",
    summary: "Cancel a delete that has not begun",
    access: "manage",
    body: taskNote,
    response: task,
  }),
  listDeleteEvents: route({
    method: "GET",
    path: "/api/jobs/:job_id/snapshots/:run_id/delete-events",
    summary: "List the log of a snapshot's delete, oldest first",
    access: "read",
    query: logQuery.extend({ target_id: id.optional() }),
    response: page(logEvent),
  }),
};
