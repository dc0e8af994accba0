import { concatBytes, utf8 } from "../bytes.ts";
import type { ByteString } from "../names.ts";
import { diffIndexes } from "../patch/diff.ts";
import { indexText } from "../patch/index-text.ts";
import { patchText } from "../patch/patch-text.ts";
import { measure, type Text } from "../patch/text.ts";
import { isoTime } from "../time.ts";
import type { ZipEntry } from "../zip/records.ts";
import { type Crc32, ZipWriter } from "../zip/writer.ts";
import { INFO_PATH, PACKAGE_VERSION, type PackageInfo, packageFileName } from "./info.ts";
import { Lack, type LackOptions } from "./lack.ts";
import { PIECE_KINDS, readInWindows } from "./pieces.ts";

const HEADERS_PER_PART = 2048;

export interface ExportOptions extends LackOptions {
  origin: { hubUrl: string; jobName: string; jobId: string; runId: string; sourcePath: string | null };
  /** In Unix seconds. */
  createdAt: number;
  crc32: Crc32;
}

export interface Package {
  fileName: string;
  info: PackageInfo;
  /** Of the snapshot that it builds on, unless it is a full package. */
  baseTime: number | undefined;
  /** Of its files, without the zip's own records. */
  contentBytes: number;
  /** The zip. At the first damage it fails, before the central directory. */
  parts: AsyncIterable<Uint8Array>;
}

interface Document {
  path: string;
  size: number;
  text: Text;
}

/** Reads the snapshot's trees now, and its content when `parts` is iterated. */
export async function preparePackage(options: ExportOptions): Promise<Package> {
  const { index, base, digests, origin } = options;
  const measured = async (text: Text): Promise<Document & { name: string; lines: number }> => {
    const found = await measure(text, digests);
    return { ...found, path: `pkg/${found.name}`, text };
  };
  const lack = await Lack.find(options);
  const full = await measured(indexText(index));
  const patch = base && (await measured(patchText(await diffIndexes(base, index, digests))));
  const [metas, chunks] = [lack.total("meta"), lack.total("data")];
  const url = new URL(origin.hubUrl);
  const info: PackageInfo = {
    index: full.name,
    patch: patch?.name ?? null,
    create: isoTime(options.createdAt),
    domain: origin.jobName,
    server: url.hostname,
    port: Number(url.port || (url.protocol === "https:" ? 443 : 80)),
    indexCount: full.lines,
    patchCount: patch?.lines ?? 0,
    metaCount: metas.count,
    dataCount: chunks.count,
    version: PACKAGE_VERSION,
    jobId: origin.jobId,
    runId: origin.runId,
    sourcePath: origin.sourcePath,
  };
  const json = utf8(`${JSON.stringify(info, null, 2)}\n`);
  const documents = [
    { path: INFO_PATH, size: json.length, text: () => [json] },
    full,
    ...(patch ? [patch] : []),
  ];
  return {
    fileName: packageFileName(index.head.time),
    info,
    baseTime: base?.head.time,
    contentBytes: documents.reduce((sum, { size }) => sum + size, metas.bytes + chunks.bytes),
    parts: writeZip(options, documents, lack),
  };
}

async function* writeZip(
  { index, crc32 }: ExportOptions,
  documents: Document[],
  lack: Lack,
): AsyncGenerator<Uint8Array> {
  const zip = new ZipWriter(crc32);
  const file = (path: string, size: number): ZipEntry => ({
    path: path as ByteString,
    kind: "file",
    size,
    mode: undefined,
    modifiedAt: index.head.time,
  });
  const whole = (path: string, bytes: Uint8Array): Uint8Array[] => zip.write(file(path, bytes.length), bytes);

  for (const { path, size, text } of documents)
    for await (const part of text()) yield* zip.write(file(path, size), part);
  for await (const entries of lack.metaEntries())
    yield concatBytes(entries.flatMap(({ meta, metaObject }) => whole(`meta/${meta}`, metaObject)));
  for await (const chunks of readInWindows(index.reader, lack.pieces("data")))
    yield concatBytes(chunks.flatMap(({ id, bytes }) => whole(`data/${id}`, bytes)));

  const headers = documents.map(({ path, size }) => zip.list(file(path, size)));
  for (const kind of PIECE_KINDS) {
    for (const { id, size } of lack.pieces(kind))
      if (headers.push(zip.list(file(`${kind}/${id}`, size))) >= HEADERS_PER_PART)
        yield concatBytes(headers.splice(0));
  }
  yield concatBytes([...headers, zip.finish()]);
}
