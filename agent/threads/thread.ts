// The entry point of the worker threads, which is bundled apart.
import { parentPort } from "node:worker_threads";
import { readBatch } from "../../core/backup/read-batch.ts";
import { HoldfastError, messageOf } from "../../core/errors.ts";
import { type Codec, createCodec, type Primitives } from "../../core/format/codec.ts";
import { loadPrimitives } from "../codec/primitives.ts";
import { hasChunks } from "../disk/compare.ts";
import { listFolders } from "../disk/list-folders.ts";
import { diskPath } from "../disk/paths.ts";
import { readRange } from "../disk/read-range.ts";
import { writeFiles, writePart } from "../disk/write-files.ts";
import { buffersOf, freeBuffers } from "./buffers.ts";
import { packBatch, packListings } from "./packing.ts";
import { type InputOf, MOVED, type OutputOf, type TaskName, type TaskRequest } from "./protocol.ts";

const HANDLERS: {
  [Name in TaskName]: (input: InputOf<Name>, codec: Codec) => OutputOf<Name> | Promise<OutputOf<Name>>;
} = {
  listFolders: ({ root, paths }) => packListings(listFolders(root, paths)),
  readBatch: async ({ root, requests }, codec) =>
    packBatch(await readBatch(requests, (request, target) => readRange(root, request, target), codec)),
  sealBlock: (draft, codec) => codec.sealBlock(draft),
  extractChunks: (request, codec) => codec.extractChunks(request),
  compress: (data, codec) => codec.compress(data),
  decompress: ({ frame, size }, codec) => codec.decompress(frame, size),
  async compare({ root, files }, codec) {
    const verdicts: boolean[] = [];
    for (const { path, chunks } of files) verdicts.push(await hasChunks(diskPath(root, path), chunks, codec));
    return verdicts;
  },
  writeFiles: ({ root, files, data }) => writeFiles(root, files, data),
  writePart({ fd, offset, data }) {
    writePart(fd, offset, data);
    return null;
  },
};

/** A worker thread's whole life: one task after another. */
async function serveTasks(): Promise<void> {
  const primitives = thrifty(await loadPrimitives());
  let last = Promise.resolve();
  parentPort?.on("message", (request: TaskRequest) => {
    last = last.then(() => answer(request, createCodec(primitives, request.key)));
  });
}

/** Sealing and extracting copy each zstd output before they ask for the next, which can then free it. */
function thrifty({ compress, decompress, ...others }: Primitives): Primitives {
  let last: Uint8Array | undefined;
  const replace = (make: () => Uint8Array): Uint8Array => {
    if (last && last.buffer.byteLength > Buffer.poolSize) freeBuffers([last]);
    last = make();
    return last;
  };
  return {
    ...others,
    compress: (data) => replace(() => compress(data)),
    decompress: (data, size) => replace(() => decompress(data, size)),
  };
}

async function answer<Name extends TaskName>(
  { name, input }: TaskRequest<Name>,
  codec: Codec,
): Promise<void> {
  try {
    const output = await HANDLERS[name](input, codec);
    parentPort?.postMessage({ output }, buffersOf(MOVED[name].output(output)));
  } catch (thrown) {
    const error = thrown instanceof HoldfastError ? thrown : new HoldfastError("internal", messageOf(thrown));
    parentPort?.postMessage({ error: error.toBody() });
  }
  freeBuffers(MOVED[name].input(input));
}

void serveTasks();
