import type { contentRoutes } from "../../core/api/routes/contents.ts";
import { diffSnapshots } from "../../core/browse/diff.ts";
import { pathOfQuery } from "../../core/browse/entries.ts";
import { findEntries } from "../../core/browse/find.ts";
import { pathHistory } from "../../core/browse/history.ts";
import { listFolder } from "../../core/browse/list.ts";
import { compileNamePattern } from "../../core/browse/name-pattern.ts";
import { fileDownload } from "../downloads/file.ts";
import { respondWithDownload } from "../downloads/respond.ts";
import { zipDownload } from "../downloads/zip.ts";
import type { Handlers } from "../http/handlers.ts";
import { openSnapshots } from "../snapshots/open.ts";
import { hubCodec } from "../storage/codec.ts";

export const contentHandlers: Handlers<typeof contentRoutes> = {
  async listEntries(context) {
    const { params, query } = context;
    const { reader } = await openSnapshots(context).reader(params.run_id);
    return listFolder(reader, pathOfQuery(query), query);
  },

  async downloadFile(context) {
    const { params, query, request } = context;
    const path = pathOfQuery(query);
    return respondWithDownload(context, params.run_id, ({ reader }) => fileDownload(reader, path, request));
  },

  async downloadZip(context) {
    const { params, query, job } = context;
    const path = pathOfQuery(query);
    return respondWithDownload(context, params.run_id, (snapshot) =>
      zipDownload(snapshot, job.name, path, query.after),
    );
  },

  async diffSnapshots(context) {
    const { params, query } = context;
    const snapshots = openSnapshots(context);
    const after = await snapshots.reader(params.run_id);
    const before = await snapshots.reader(query.base);
    return diffSnapshots(before.reader, after.reader, pathOfQuery(query), query);
  },

  async findEntries(context) {
    const { pattern, regex = false, run_id, cursor, limit } = context.query;
    const matches = compileNamePattern(pattern, regex);
    return findEntries(openSnapshots(context), { matches, runId: run_id, cursor, limit });
  },

  async getFileHistory(context) {
    const { query } = context;
    return pathHistory(openSnapshots(context), pathOfQuery(query), hubCodec.sha256, query);
  },
};
