import { z } from "zod";
import { route } from "../route.ts";
import { count, done, id, label, page, pageQuery, queryFlag } from "../schemas/common.ts";
import {
  archiveResult,
  historyItem,
  importResult,
  lastExport,
  MAX_POSTED_BYTES,
  pieceName,
  pieceRange,
  syncList,
  syncPieces,
} from "../schemas/packages.ts";

const TEXT = { mediaType: "text/plain" };
const ZIP = { mediaType: "application/zip" };
const BYTES = { mediaType: "application/octet-stream" };
/** As text, or compressed with gzip. */
const postedIndex = { body: BYTES, maxBodyBytes: MAX_POSTED_BYTES };
const withBase = z.object({ base: id.optional() });
const under = z.string().max(4096).optional();
const MAX_LACKING_PAGE = 100_000;

export const packageRoutes = {
  listHistory: route({
    method: "GET",
    path: "/api/jobs/:job_id/history",
    summary:
      "List the snapshots' times, indexes and patches, oldest first; follow `next_cursor` past short pages",
    access: "read",
    needsPlainText: true,
    query: pageQuery,
    response: page(historyItem),
  }),
  getHistoryItem: route({
    method: "GET",
    path: "/api/jobs/:job_id/history/:run_id",
    summary: "Get one snapshot's time, and the names of its index and patch",
    access: "read",
    response: historyItem,
  }),
  downloadIndex: route({
    method: "GET",
    path: "/api/jobs/:job_id/snapshots/:run_id/index",
    summary: "Download a snapshot's index",
    access: "read",
    needsPlainText: true,
    response: TEXT,
  }),
  downloadPatch: route({
    method: "GET",
    path: "/api/jobs/:job_id/snapshots/:run_id/patch",
    summary: "Download the patch from the snapshot `base`, or else from the predecessor",
    access: "read",
    needsPlainText: true,
    query: withBase,
    response: TEXT,
  }),
  exportPackage: route({
    method: "GET",
    path: "/api/jobs/:job_id/snapshots/:run_id/export",
    summary: "Download a package: a full one, or only what the snapshot `base` lacks",
    access: "read",
    needsPlainText: true,
    query: withBase,
    response: ZIP,
  }),
  exportFromIndex: route({
    method: "POST",
    path: "/api/jobs/:job_id/snapshots/:run_id/export",
    summary: "Download a package of what the posted index lacks",
    access: "read",
    needsPlainText: true,
    ...postedIndex,
    response: ZIP,
  }),
  markExported: route({
    method: "POST",
    path: "/api/jobs/:job_id/snapshots/:run_id/exported",
    summary: "Record a package that the caller wrote itself as the job's last export",
    access: "read",
    response: done,
  }),
  getLastExport: route({
    method: "GET",
    path: "/api/jobs/:job_id/last-export",
    summary: "Get the snapshot that was exported last, as a base for the next package",
    access: "read",
    response: lastExport,
  }),
  findLacking: route({
    method: "POST",
    path: "/api/jobs/:job_id/import/lacking",
    summary: "List the pieces of the posted index that the job lacks",
    access: "read",
    needsPlainText: true,
    query: z.object({
      under,
      cursor: z
        .string()
        .regex(/^\d{1,9}$/)
        .optional(),
      limit: z.coerce.number().int().min(1).max(MAX_LACKING_PAGE).default(MAX_LACKING_PAGE),
    }),
    ...postedIndex,
    response: page(pieceName).extend({ count }),
  }),
  importArchive: route({
    method: "POST",
    path: "/api/jobs/:job_id/import",
    summary:
      "Make a snapshot of the posted zip, tar or tar.gz; a package is merged instead, which needs `read` too",
    access: "backup",
    needsPlainText: true,
    query: z.object({
      name: label.optional(),
      under,
      tree_level: z.coerce
        .number()
        .pipe(z.literal([1, 2, 3]))
        .optional(),
      object_level: z.coerce
        .number()
        .pipe(z.literal([1, 2, 3, 4]))
        .optional(),
      dry_run: queryFlag.optional(),
      /** For a plain archive: the path in it of a JSON file with ids and metadata for its entries. */
      meta: z.string().min(1).max(4096).optional(),
    }),
    body: BYTES,
    maxBodyBytes: MAX_POSTED_BYTES,
    response: z.union([archiveResult, importResult]),
  }),
  offerIndex: route({
    method: "POST",
    path: "/api/jobs/:job_id/snapshots/:run_id/sync",
    summary: "Offer the receiver's index, or an empty body, for a numbered list of what it lacks",
    access: "read",
    needsPlainText: true,
    ...postedIndex,
    response: syncList,
  }),
  listSyncPieces: route({
    method: "GET",
    path: "/api/jobs/:job_id/sync/:list_id",
    summary: "Get the list's pieces from `start` up to, but without, `end`",
    access: "read",
    needsPlainText: true,
    query: pieceRange,
    response: syncPieces,
  }),
  readSyncPieces: route({
    method: "GET",
    path: "/api/jobs/:job_id/sync/:list_id/pieces",
    summary: "Download the list's pieces from `start` up to, but without, `end`, end to end",
    access: "read",
    needsPlainText: true,
    query: pieceRange,
    response: BYTES,
  }),
};
