import { onTestFinished } from "vitest";
import { startWebDav } from "../support/servers/webdav.ts";

/** The settings of a job in this format. The folder formats get a WebDAV target that lasts for one test. */
export async function storedAs(api, format) {
  if (format === "chunked_v1") return { format };
  const dav = await startWebDav();
  onTestFinished(() => dav.stop());
  return { format, target_id: (await api.createTarget({ body: { name: format, ...dav.access } })).id };
}
