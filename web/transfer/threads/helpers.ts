import type { JobKey } from "../../../core/crypto/job-key.ts";
import { type Codec, createCodec } from "../../../core/format/codec.ts";
import type { HelperMethods } from "./helper.worker.ts";
import { fetchZstd, loadPrimitives } from "./local-codec.ts";
import { moving, Thread } from "./rpc.ts";

/** Beyond this, the browser's own file reading is the limit. */
const MAX_HELPERS = 4;

/** The threads that read, hash and compress. They end with the thread that started them. */
export interface Helpers {
  /** The one with the least to do. */
  next(): Thread<HelperMethods>;
  codec: Codec;
  /** Without the key, and on the calling thread. A package's chunks are those of a plain job. */
  plainCodec: Codec;
}

export async function startHelpers(key: JobKey | undefined): Promise<Helpers> {
  const threads = Array.from(
    { length: Math.min(MAX_HELPERS, Math.max(2, navigator.hardwareConcurrency || 0)) },
    () =>
      new Thread<HelperMethods>(
        new Worker(new URL("./helper.worker.ts", import.meta.url), { type: "module" }),
      ),
  );
  const zstd = await fetchZstd();
  const [primitives] = await Promise.all([
    loadPrimitives(zstd),
    ...threads.map((thread) => thread.call("start", { zstd, key })),
  ]);
  const next = (): Thread<HelperMethods> =>
    threads.reduce((idlest, thread) => (thread.pending < idlest.pending ? thread : idlest));
  const codec: Codec = {
    ...createCodec(primitives, key),
    sealBlock: (draft) => next().call("seal", moving(draft, draft.bytes)),
    extractChunks(request) {
      const views = [...request.blocks.map((block) => block.bytes), request.output];
      return next().call("extract", moving(request, ...views.filter((view) => typeof view !== "number")));
    },
  };
  return { next, codec, plainCodec: createCodec(primitives) };
}
