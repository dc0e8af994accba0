import { z } from "zod";
import { route } from "../route.ts";
import { done, id, label, queryFlag, sha256Hex, timestamp } from "../schemas/common.ts";
import { newEvent } from "../schemas/events.ts";
import { runProgress, runResult, runSource } from "../schemas/runs.ts";
import {
  blockHold,
  blockIds,
  chunkIds,
  chunkLocations,
  chunkLookup,
  commitRequest,
  commitResult,
  copyPlan,
  readableSnapshot,
} from "../schemas/transfer.ts";

/** What the backup and restore engines say to the hub. */
export const transferRoutes = {
  startRun: route({
    method: "POST",
    path: "/api/jobs/:job_id/runs",
    summary: "Start a backup that the caller performs; `time_at` dates its snapshot and needs `manage`",
    access: "backup",
    body: z.strictObject({
      name: label.optional(),
      source: runSource.optional(),
      time_at: timestamp.optional(),
      /** An encrypted job takes a run only from a client that names its key. */
      key_id: sha256Hex.optional(),
      /** Repeating a request with the same key gives the same run. */
      idempotency_key: id.optional(),
    }),
    response: z.object({ run_id: id, copy: copyPlan }),
  }),
  reportProgress: route({
    method: "POST",
    path: "/api/jobs/:job_id/runs/:run_id/progress",
    summary: "Report progress, which also renews the run's lease",
    access: "backup",
    allowsNodes: true,
    body: runProgress,
    response: done,
  }),
  lookUpChunks: route({
    method: "POST",
    path: "/api/jobs/:job_id/runs/:run_id/chunks",
    summary: "Ask which chunks are stored; their blocks are held for the run",
    access: "backup",
    allowsNodes: true,
    body: chunkIds,
    response: chunkLookup,
  }),
  holdBlocks: route({
    method: "POST",
    path: "/api/jobs/:job_id/runs/:run_id/holds",
    summary: "Hold blocks for the run, and learn which are gone",
    access: "backup",
    allowsNodes: true,
    body: z.strictObject({ block_ids: blockIds }),
    response: blockHold,
  }),
  logRunEvents: route({
    method: "POST",
    path: "/api/jobs/:job_id/runs/:run_id/events",
    summary: "Add to a run's log",
    access: "backup",
    allowsNodes: true,
    body: z.strictObject({ events: z.array(newEvent).max(100) }),
    maxBodyBytes: 4 * 1024 * 1024,
    response: done,
  }),
  finishRun: route({
    method: "POST",
    path: "/api/jobs/:job_id/runs/:run_id/finish",
    summary: "End a restore or a verify with its counts; with `error`, as failed",
    access: "backup",
    allowsNodes: true,
    body: z.strictObject({ result: runResult, error: z.string().max(2000).optional() }),
    response: done,
  }),
  commitRun: route({
    method: "POST",
    path: "/api/jobs/:job_id/runs/:run_id/commit",
    summary: "Turn the run into a snapshot; 409 `blocks_missing` lists what must be sent again",
    access: "backup",
    allowsNodes: true,
    body: commitRequest,
    maxBodyBytes: 4 * 1024 * 1024,
    response: commitResult,
  }),
  abortRun: route({
    method: "POST",
    path: "/api/jobs/:job_id/runs/:run_id/abort",
    summary: "End the run without a snapshot",
    access: "backup",
    allowsNodes: true,
    body: z.strictObject({
      status: z.enum(["failed", "cancelled"]),
      error: z.string().max(2000).optional(),
      error_code: z.string().max(64).optional(),
    }),
    response: done,
  }),
  takeLease: route({
    method: "PUT",
    path: "/api/jobs/:job_id/snapshots/:run_id/leases/:lease_id",
    summary:
      "Take or renew a lease, under an id of the caller's choice, that keeps a snapshot from being deleted",
    access: "read",
    allowsNodes: true,
    response: readableSnapshot.extend({ expires_at: timestamp }),
  }),
  releaseLease: route({
    method: "DELETE",
    path: "/api/jobs/:job_id/snapshots/:run_id/leases/:lease_id",
    summary: "Release a lease",
    access: "read",
    allowsNodes: true,
    response: done,
  }),
  locateChunks: route({
    method: "POST",
    path: "/api/jobs/:job_id/snapshots/:run_id/chunks",
    summary: "Ask where a snapshot's chunks lie",
    access: "read",
    allowsNodes: true,
    query: z.object({ target_id: id.optional(), held_only: queryFlag.optional() }),
    body: chunkIds,
    response: chunkLocations,
  }),
};
