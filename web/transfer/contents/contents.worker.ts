import "../../zod-without-eval.ts";
import { type ContentsApi, contentsOnClient } from "../../../core/browse/on-client.ts";
import type { JobKey } from "../../../core/crypto/job-key.ts";
import { createCodec } from "../../../core/format/codec.ts";
import { connectToHub } from "../threads/hub.ts";
import { fetchZstd, loadPrimitives } from "../threads/local-codec.ts";
import { Peer } from "../threads/rpc.ts";

/** A page shows the failure, and offers to try again. */
const PATIENCE_MS = 3000;

const methods = { open, ask };
export type ContentsMethods = typeof methods;

new Peer(self, methods);

// One thread serves one job for as long as it is unlocked, and keeps the trees that it has read.
let contents: ContentsApi;

async function open({ jobId, key }: { jobId: string; key: JobKey }): Promise<void> {
  const codec = createCodec(await loadPrimitives(await fetchZstd()), key);
  contents = contentsOnClient({ ...connectToHub(() => {}), patienceMs: PATIENCE_MS, codec, jobId });
}

function ask({ name, request }: { name: keyof ContentsApi; request: unknown }): Promise<unknown> {
  return contents[name](request as never);
}
