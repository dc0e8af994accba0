// The entry point of the worker threads, which is bundled apart.

import { parentPort } from "node:worker_threads";
import { HoldfastError, messageOf } from "../../core/errors.ts";
import { type Codec, createCodec, type Primitives } from "../../core/format/codec.ts";
import { loadPrimitives } from "../codec/primitives.ts";
import { buffersOf, freeBuffers } from "./buffers.ts";
import { HANDLERS } from "./handlers.ts";
import { MOVED, type TaskName, type TaskRequest } from "./protocol.ts";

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
    compress: (data, isThorough) => replace(() => compress(data, isThorough)),
    decompress: (data, size) => replace(() => decompress(data, size)),
  };
}

async function answer<Name extends TaskName>(
  { name, input }: TaskRequest<Name>,
  codec: Codec,
): Promise<void> {
  try {
    const output = await HANDLERS[name](input, codec, (early) => parentPort?.postMessage({ early }));
    parentPort?.postMessage({ output }, buffersOf(MOVED[name].output(output)));
  } catch (thrown) {
    const error = thrown instanceof HoldfastError ? thrown : new HoldfastError("internal", messageOf(thrown));
    parentPort?.postMessage({ error: error.toBody() });
  }
  freeBuffers(MOVED[name].input(input));
}

void serveTasks();
