import "../../zod-without-eval.ts";
import { type ContentsApi, contentsOnClient } from "../../../core/browse/on-client.ts";
import type { JobKey } from "../../../core/crypto/job-key.ts";
import { createCodec } from "../../../core/format/codec.ts";
import { type HubReadOptions, withHubSnapshot } from "../../../core/read/from-hub.ts";
import { verifySnapshot } from "../../../core/verify/verify.ts";
import { connectToHub } from "../threads/hub.ts";
import { fetchZstd, loadPrimitives } from "../threads/local-codec.ts";
import { Peer } from "../threads/rpc.ts";

/** A page shows the failure, and offers to try again. */
const PATIENCE_MS = 3000;

const methods = { open, ask, findDamage };
export type ContentsMethods = typeof methods;

new Peer(self, methods);

// One thread serves one job for as long as it is unlocked, and keeps the trees that it has read.
let options: HubReadOptions;
let contents: ContentsApi;

async function open({ jobId, key }: { jobId: string; key: JobKey }): Promise<void> {
  const codec = createCodec(await loadPrimitives(await fetchZstd()), key);
  options = { ...connectToHub(() => {}), patienceMs: PATIENCE_MS, codec, jobId };
  contents = contentsOnClient(options);
}

function ask({ name, request }: { name: keyof ContentsApi; request: unknown }): Promise<unknown> {
  return contents[name](request as never);
}

/** The hub knows which blocks are flawed, so a walk reads only those. */
function findDamage(copy: { runId: string; targetId: string }): Promise<string[]> {
  return withHubSnapshot({ ...options, ...copy, isHeldOnly: true }, async (reader) => {
    const { problems } = await verifySnapshot(reader, { readData: false });
    return problems.map(({ path }) => path);
  });
}
