import { utf8 } from "../../bytes.ts";
import { TaskGroup } from "../../concurrency.ts";
import { quoted } from "../keys.ts";
import { textOf, xmlElement } from "../xml.ts";
import type { S3Client } from "./client.ts";

export const MAX_PARTS = 10_000;

export interface MultipartOptions {
  /** Of every part but the last, as R2 demands. At least 5 MiB. */
  partBytes: number;
  /** Memory use is one part more than this. */
  partsInFlight: number;
  /** Wraps each request that is safe to repeat, for a caller that cannot read its body twice. */
  attempt?: <Result>(request: () => Promise<Result>) => Promise<Result>;
}

/** The object appears whole or not at all. An upload that fails is aborted, since its parts cost money. */
export async function uploadInParts(
  client: S3Client,
  key: string,
  body: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  { partBytes, partsInFlight, attempt = (request) => request() }: MultipartOptions,
): Promise<void> {
  const call = { action: `write ${quoted(key)}`, key };
  const begun = await attempt(async () => {
    const reply = await client.send({ ...call, method: "POST", query: { uploads: "" } });
    return client.result(reply, "InitiateMultipartUploadResult");
  });
  const uploadId = textOf(begun, "UploadId");
  if (!uploadId) throw client.http.failure("http", call.action, "it gave the upload no id");

  const uploads = new TaskGroup(partsInFlight);
  const spare: Uint8Array[] = [];
  const listed: string[] = [];
  try {
    let count = 0;
    for await (const part of equalParts(body, partBytes, spare)) {
      const number = ++count;
      if (number > MAX_PARTS)
        throw client.http.failure(
          "config",
          call.action,
          `it is over ${MAX_PARTS} parts of ${partBytes} bytes`,
        );
      await uploads.start(async () => {
        const query = { partNumber: String(number), uploadId };
        const etag = await attempt(async () =>
          client.written(await client.send({ ...call, method: "PUT", query, body: part })),
        );
        listed[number - 1] = `<Part>${xmlElement("PartNumber", number)}${xmlElement("ETag", etag)}</Part>`;
        spare.push(part);
      });
    }
    await uploads.finish();
    const reply = await client.send({
      ...call,
      method: "POST",
      query: { uploadId },
      headers: { "content-type": "application/xml" },
      body: utf8(`<CompleteMultipartUpload>${listed.join("")}</CompleteMultipartUpload>`),
    });
    await client.result(reply, "CompleteMultipartUploadResult");
  } catch (error) {
    // A part that arrives after the abort would be kept.
    await uploads.finish().catch(() => {});
    await client.send({ ...call, method: "DELETE", query: { uploadId } }).then(
      (reply) => client.http.discard(reply),
      () => {},
    );
    throw error;
  }
}

/** At least one part, which may be empty. Fills the buffers in `spare` before it makes new ones. */
async function* equalParts(
  body: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  size: number,
  spare: Uint8Array[],
): AsyncGenerator<Uint8Array> {
  let part: Uint8Array = new Uint8Array(size);
  let filled = 0;
  for await (const bytes of body) {
    for (let taken = 0; taken < bytes.length; ) {
      if (filled === size) {
        yield part;
        part = spare.pop() ?? new Uint8Array(size);
        filled = 0;
      }
      const piece = bytes.subarray(taken, taken + size - filled);
      part.set(piece, filled);
      filled += piece.length;
      taken += piece.length;
    }
  }
  yield part.subarray(0, filled);
}
