import { pathOf } from "../../../core/api/client.ts";
import { routes } from "../../../core/api/routes/index.ts";
import type { PathQuery } from "../../../core/api/schemas/entries.ts";
import { type ByteString, isUtf8, ROOT_PATH, toBase64Url, toText } from "../../../core/names.ts";

export interface SnapshotParams {
  job_id: string;
  run_id: string;
}

/** A path in the console's URLs and the API's: readable where the name allows. */
export function queryOfPath(path: ByteString): PathQuery {
  if (path === ROOT_PATH) return {};
  return isUtf8(path) ? { path: toText(path) } : { raw_path: toBase64Url(path) };
}

export function downloadUrl(kind: "file" | "dir", params: SnapshotParams, query: PathQuery): string {
  return pathOf(kind === "dir" ? routes.downloadZip : routes.downloadFile, { params: { ...params }, query });
}
