import type { packageRoutes } from "../../core/api/routes/packages.ts";
import { jobObject } from "../../durable-objects/job/client.ts";
import type { Handlers } from "../http/handlers.ts";
import { indexDownload, packageDownload, patchDownload } from "../packages/downloads.ts";
import { History, itemOf } from "../packages/history.ts";
import { importHandlers } from "../packages/import.ts";
import { postedIndex } from "../packages/posted.ts";
import { syncHandlers } from "../packages/sync.ts";
import { DONE } from "./transfer.ts";

export const packageHandlers: Handlers<typeof packageRoutes> = {
  listHistory: (context) => new History(context).list(context.query),

  getHistoryItem: (context) => new History(context).item(context.params.run_id),

  downloadIndex: indexDownload,

  downloadPatch: (context) => patchDownload(context, context.query.base),

  async exportPackage(context) {
    const { base } = context.query;
    return packageDownload(context, base === undefined ? undefined : await new History(context).index(base));
  },

  exportFromIndex: async (context) => packageDownload(context, await postedIndex(context.body)),

  async markExported(context) {
    const { run_id } = await new History(context).item(context.params.run_id);
    await jobObject(context).markExported(run_id);
    return DONE;
  },

  async getLastExport(context) {
    const last = await jobObject(context).lastExport();
    return { last: last && { ...itemOf(last.row), restorable: last.restorable } };
  },

  ...importHandlers,
  ...syncHandlers,
};
