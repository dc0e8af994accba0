import { connectionFailure } from "../../../core/api/client.ts";
import { api } from "../../api/client.ts";
import { keepingTabOpen } from "../keep-open.ts";
import { Thread } from "../threads/rpc.ts";
import type { BaseMethods } from "./base.worker.ts";

/** The package of what an index, or a package's index, lacks. The browser can keep a Blob on disk. */
export function exportAgainst(base: File, params: { job_id: string; run_id: string }): Promise<Blob> {
  return keepingTabOpen("holdfast export", async () => {
    const thread = new Thread<BaseMethods>(
      new Worker(new URL("./base.worker.ts", import.meta.url), { type: "module" }),
    );
    const body = await thread.call("packIndex", base).finally(() => thread.stop());
    const response = await api.exportFromIndex({ params, body });
    return response.blob().catch((error: unknown) => {
      throw connectionFailure(api.url, error);
    });
  });
}
