import type { contentRoutes } from "../../core/api/routes/contents.ts";
import { type Contents, contentsOf } from "../../core/browse/contents.ts";
import { pathOfQuery } from "../../core/browse/entries.ts";
import { fileDownload } from "../downloads/file.ts";
import { respondWithDownload } from "../downloads/respond.ts";
import { zipDownload } from "../downloads/zip.ts";
import type { Handlers, JobContext } from "../http/handlers.ts";
import { openSnapshots } from "../snapshots/open.ts";
import { hubCodec } from "../storage/codec.ts";

export const contentHandlers: Handlers<typeof contentRoutes> = {
  listEntries: async (context) => contents(context).listEntries(context),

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

  diffSnapshots: async (context) => contents(context).diffSnapshots(context),

  findEntries: async (context) => contents(context).findEntries(context),

  getFileHistory: async (context) => contents(context).getFileHistory(context),
};

function contents(context: JobContext): Contents {
  return contentsOf(openSnapshots(context), hubCodec.sha256);
}
