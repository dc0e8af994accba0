import { z } from "zod";
import { route } from "../route.ts";
import { id, page, pageQuery, queryFlag } from "../schemas/common.ts";
import { change, entry, fileVersion, match, pathQuery } from "../schemas/entries.ts";

const pagedPath = pageQuery.extend(pathQuery.shape);

/**
 * Diff, find and history do a bounded amount of work for each request, so a page of theirs may be
 * short or empty although `next_cursor` is set.
 */
export const contentRoutes = {
  listEntries: route({
    method: "GET",
    path: "/api/jobs/:job_id/snapshots/:run_id/entries",
    summary: "List a folder of a snapshot in byte order of names, or describe one file",
    access: "read",
    needsPlainText: true,
    query: pagedPath,
    response: page(entry),
  }),
  downloadFile: route({
    method: "GET",
    path: "/api/jobs/:job_id/snapshots/:run_id/file",
    summary: "Download a file, or a Range of it",
    access: "read",
    needsPlainText: true,
    query: pathQuery,
    response: { mediaType: "application/octet-stream" },
  }),
  downloadZip: route({
    method: "GET",
    path: "/api/jobs/:job_id/snapshots/:run_id/zip",
    summary: "Download a folder as a zip; `after` continues behind a path that an earlier zip delivered",
    access: "read",
    needsPlainText: true,
    query: pathQuery.extend({ after: z.string().max(8192).optional() }),
    response: { mediaType: "application/zip" },
  }),
  diffSnapshots: route({
    method: "GET",
    path: "/api/jobs/:job_id/snapshots/:run_id/diff",
    summary: "List what changed from the snapshot `base` to this one; follow `next_cursor` past short pages",
    access: "read",
    needsPlainText: true,
    query: pagedPath.extend({ base: id }),
    response: page(change),
  }),
  findEntries: route({
    method: "GET",
    path: "/api/jobs/:job_id/find",
    summary:
      "Find names by part, glob or regex across snapshots, newest first; follow `next_cursor` past short pages",
    access: "read",
    needsPlainText: true,
    query: pageQuery.extend({
      pattern: z.string().min(1).max(500),
      regex: queryFlag.optional(),
      run_id: id.optional(),
    }),
    response: page(match),
  }),
  getFileHistory: route({
    method: "GET",
    path: "/api/jobs/:job_id/file-history",
    summary: "List one path's versions and absences, newest first; follow `next_cursor` past short pages",
    access: "read",
    needsPlainText: true,
    query: pagedPath,
    response: page(fileVersion),
  }),
};
