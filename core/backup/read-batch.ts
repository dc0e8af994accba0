import { zeroed } from "../bytes.ts";
import { cutChunks } from "../format/chunker.ts";
import type { Codec } from "../format/codec.ts";
import type { ChunkRef } from "../format/content.ts";
import type { FileState, OnCut, ReadBatch, ReadRequest, SourceProblem } from "./source.ts";

export type RangeRead = { kind: "read"; length: number; state: FileState } | SourceProblem;

/** Fills `target` from the request's offset, or as much of it as the file has. */
export type ReadInto = (request: ReadRequest, target: Uint8Array) => RangeRead | Promise<RangeRead>;

/** Reads ranges into one buffer, cuts them and hashes the chunks. `ahead` reads may be under way. */
export async function readBatch(
  requests: readonly ReadRequest[],
  readInto: ReadInto,
  codec: Pick<Codec, "chunkId" | "key" | "allocate">,
  { ahead = 1, onCut }: { ahead?: number; onCut?: OnCut } = {},
): Promise<ReadBatch> {
  let total = 0;
  const places = requests.map((request) => {
    total += request.length;
    return { request, start: total - request.length };
  });
  const data = (codec.allocate ?? zeroed)(total);
  const results: ReadBatch["results"] = [];
  const queue = places.entries();

  const work = async (): Promise<void> => {
    for (const [index, { request, start }] of queue) {
      const read = await readInto(request, data.subarray(start, start + request.length));
      if (read.kind !== "read") {
        results[index] = read;
        continue;
      }
      const isEnd = request.isEnd || read.length < request.length;
      const sizes = cutChunks(data.subarray(start, start + read.length), isEnd, codec.key?.gear);
      if (!isEnd) onCut?.(sizes.reduce((sum, size) => sum + size, 0));
      const chunks: ChunkRef[] = [];
      let offset = start;
      for (const size of sizes) {
        chunks.push({ id: await codec.chunkId(data.subarray(offset, offset + size)), size });
        offset += size;
      }
      results[index] = { kind: "read", start, chunks, isEnd, state: read.state };
    }
  };
  await Promise.all(Array.from({ length: ahead }, work));
  return { data, results };
}
