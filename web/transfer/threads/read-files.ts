import { type RangeRead, readBatch } from "../../../core/backup/read-batch.ts";
import type { ReadBatch, ReadRequest, SourceProblem } from "../../../core/backup/source.ts";
import { mapLimited, slices } from "../../../core/concurrency.ts";
import type { Codec } from "../../../core/format/codec.ts";
import type { ChunkRef } from "../../../core/format/content.ts";
import { problemOf, stateOf } from "../folders/file-state.ts";

/** Each read is a round trip to the browser's own process, so small files are read as one Blob. */
const FILES_PER_BLOB = 64;
const SMALL_FILE_BYTES = 256 * 1024;
const READS_AHEAD = 4 * FILES_PER_BLOB;
const COMPARISONS_AHEAD = 8;

export type FileRead = ReadRequest & { file: File | SourceProblem };
type Namer = Pick<Codec, "chunkId" | "key">;
type SmallRead = FileRead & { file: File };

export interface Comparison {
  file: File;
  chunks: ChunkRef[];
}

/** A browser refuses to read a File that changed after it was taken, so content always fits its state. */
export function readFiles(reads: FileRead[], codec: Namer): Promise<ReadBatch> {
  const joined = new Map<ReadRequest, () => Promise<Uint8Array | undefined>>();
  for (const group of slices(reads.filter(isSmall), FILES_PER_BLOB)) {
    let all: Promise<Uint8Array | undefined> | undefined;
    let end = 0;
    for (const read of group) {
      const start = end;
      end += read.length;
      joined.set(read, async () => {
        all ??= readTogether(group);
        return (await all)?.subarray(start, start + read.length);
      });
    }
  }
  const readInto = async (request: ReadRequest, target: Uint8Array): Promise<RangeRead> => {
    const { file, offset, length } = request as FileRead;
    if (!(file instanceof File)) return file;
    try {
      const bytes = (await joined.get(request)?.()) ?? (await readAlone(file, offset, length));
      target.set(bytes);
      return { kind: "read", length: bytes.length, state: stateOf(file) };
    } catch (error) {
      return problemOf(error);
    }
  };
  return readBatch(reads, readInto, codec, { ahead: READS_AHEAD });
}

function isSmall(read: FileRead): read is SmallRead {
  const { file, offset, length } = read;
  return file instanceof File && offset === 0 && length === file.size && length <= SMALL_FILE_BYTES;
}

/** Nothing when one of them fails: each is then read alone, to learn which. */
async function readTogether(group: SmallRead[]): Promise<Uint8Array | undefined> {
  const bytes = await bytesOf(new Blob(group.map(({ file }) => file))).catch(() => undefined);
  return bytes?.length === group.reduce((total, { length }) => total + length, 0) ? bytes : undefined;
}

async function readAlone(file: File, offset: number, length: number): Promise<Uint8Array> {
  const bytes = await bytesOf(file.slice(offset, offset + length));
  // The browser looks for a change only as a read begins, so one more read covers the time of this one.
  await bytesOf(file.slice(0, 1));
  if (bytes.length < Math.min(length, file.size - offset)) throw new DOMException("", "NotReadableError");
  return bytes;
}

/** Whether each file has exactly these chunks. One that cannot be read does not. */
export function compareFiles(files: Comparison[], codec: Namer): Promise<boolean[]> {
  return mapLimited(files, COMPARISONS_AHEAD, (file) => hasChunks(file, codec).catch(() => false));
}

async function hasChunks({ file, chunks }: Comparison, codec: Namer): Promise<boolean> {
  let offset = 0;
  for (const { id, size } of chunks) {
    if ((await codec.chunkId(await bytesOf(file.slice(offset, offset + size)))) !== id) return false;
    offset += size;
  }
  return offset === file.size;
}

async function bytesOf(blob: Blob): Promise<Uint8Array> {
  return new Uint8Array(await blob.arrayBuffer());
}
