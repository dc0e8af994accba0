import { crc32 } from "node:zlib";
import { requireEntry } from "../../core/browse/entries.ts";
import type { OpenSnapshot } from "../../core/browse/snapshots.ts";
import { HoldfastError } from "../../core/errors.ts";
import { type ByteString, fromText, joinPath, normalizePath, ROOT_PATH, toText } from "../../core/names.ts";
import type { PlacedEntry } from "../../core/read/snapshot-reader.ts";
import { zipSnapshot } from "../../core/zip/snapshot-zip.ts";
import { downloadHeaders } from "./headers.ts";
import type { Download } from "./respond.ts";

/** A folder's contents, or one file or link. `after` is a path as it stands in the zip. */
export async function zipDownload(
  { reader, label }: OpenSnapshot,
  jobName: string,
  path: ByteString,
  after: string | undefined,
): Promise<Download> {
  const top = await requireEntry(reader, path);
  const behind = after ? normalizePath(fromText(after)) : undefined;
  // A mistyped path would silently leave entries out.
  if (behind && !(await reader.find(joinPath(path, behind)))) {
    throw new HoldfastError("invalid_request", `after: the zip has no ${JSON.stringify(after)}.`);
  }
  const entries = (): AsyncIterable<PlacedEntry[]> | PlacedEntry[][] =>
    top.kind === "dir" ? reader.walk(top, ROOT_PATH, behind) : [[{ path: top.name, entry: top }]];

  const day = new Date(label.ended_at * 1000).toISOString().slice(0, 10);
  return {
    status: 200,
    headers: downloadHeaders(`${toText(top.name) || jobName}-${day}.zip`, "application/zip"),
    parts: zipSnapshot({ reader, entries, crc32, defaultTime: label.ended_at }),
  };
}
