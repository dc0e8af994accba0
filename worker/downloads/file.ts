import { requireEntry } from "../../core/browse/entries.ts";
import { versionIdOf } from "../../core/browse/history.ts";
import { HoldfastError } from "../../core/errors.ts";
import { type ByteString, toText } from "../../core/names.ts";
import type { SnapshotReader } from "../../core/read/snapshot-reader.ts";
import { streamFile } from "../../core/read/stream-file.ts";
import { hubCodec } from "../storage/codec.ts";
import { downloadHeaders } from "./headers.ts";
import { parseRange } from "./range.ts";
import type { Download } from "./respond.ts";

export async function fileDownload(
  reader: SnapshotReader,
  path: ByteString,
  request: Request,
): Promise<Download> {
  const file = await requireEntry(reader, path);
  if (file.kind !== "file") {
    const what = file.kind === "dir" ? "a folder" : `a link to ${JSON.stringify(toText(file.target))}`;
    throw new HoldfastError(
      "invalid_request",
      `${JSON.stringify(toText(path))} is ${what}. Download it as a zip.`,
    );
  }
  const etag = `"${await versionIdOf(file, hubCodec.sha256)}"`;
  // A client that holds a part of other content must start again.
  const isSame = (request.headers.get("if-range") ?? etag) === etag;
  const range = isSame ? parseRange(request.headers.get("range"), file.size) : undefined;
  const { start, end } = range ?? { start: 0, end: file.size };

  const headers = downloadHeaders(toText(file.name), "application/octet-stream");
  headers.set("etag", etag);
  headers.set("accept-ranges", "bytes");
  if (range) headers.set("content-range", `bytes ${start}-${end - 1}/${file.size}`);
  return {
    status: range ? 206 : 200,
    headers,
    length: end - start,
    parts: streamFile(reader, file, start, end),
  };
}
