import { damaged, HoldfastError } from "../../errors.ts";
import { folderChunkSource } from "../../folder/reader.ts";
import { withHubSnapshot } from "../../read/from-hub.ts";
import { SnapshotReader } from "../../read/snapshot-reader.ts";
import { copyToChunks } from "../../replicate/to-chunks.ts";
import { copyToFolder } from "../../replicate/to-folder.ts";
import { hubSink } from "../../runs/hub-sink.ts";
import { openRunFolder } from "../../runs/run-folder.ts";
import { storePack } from "../../stores/rewrite-packs.ts";
import { verifySnapshot } from "../../verify/verify.ts";
import type { Task } from "./carry-out.ts";

/** Copies a snapshot into another format. What was written is read back before it is committed. */
export function replicate({
  work,
  run,
  ports: { codec },
  ownStore,
  reading,
}: Task<"replication">): Promise<void> {
  const { summary, copy, rewrite_from } = work;
  const { format, identity } = copy;
  const own = ownStore(copy.target_id);
  const sink = hubSink(run, own && ((hash, bytes) => storePack(own, codec.sha256, hash, bytes)));
  const shared = { codec, signal: run.signal, onProgress: run.report };

  return withHubSnapshot({ ...reading(work.snapshot_id), targetId: rewrite_from }, async (reader) => {
    if (format === "chunked_v1") {
      const { root, blockIds } = await copyToChunks(reader, { ...shared, sink });
      await sink.commit({ root, blockIds, summary, skipped: [] });
      return;
    }
    if (format === "volume_v1") throw new HoldfastError("conflict", "A replica cannot be a volume archive.");
    // What is left of the damaged copy is given up only for a source that is known to be whole.
    if (rewrite_from) await requireWhole(reader, run.signal, "The copy to heal from is damaged too.");
    const store = await openRunFolder(run, identity.run_id, own);
    const { root } = await copyToFolder(reader, {
      ...shared,
      store,
      format,
      identity,
      overwrites: rewrite_from !== undefined,
      endedAt: work.ended_at,
      summary,
    });
    const written = new SnapshotReader(folderChunkSource({ store, codec, root }), root);
    await requireWhole(written, run.signal, "The replica did not read back as it was written.");
    await sink.commit({ root, blockIds: [], summary, skipped: [] });
  });
}

async function requireWhole(reader: SnapshotReader, signal: AbortSignal, refusal: string): Promise<void> {
  const [problem] = (await verifySnapshot(reader, { readData: true, signal })).problems;
  if (problem) throw damaged(`${refusal} ${problem.path}: ${problem.message}`);
}
