import { MAX_CHUNKS_PER_REQUEST } from "../api/constants.ts";
import { throwIfCancelled } from "../concurrency.ts";
import { hasCode } from "../errors.ts";
import type { ChunkSource } from "../read/chunk-source.ts";
import { type HubReadOptions, withHubSnapshot } from "../read/from-hub.ts";
import { SnapshotReader } from "../read/snapshot-reader.ts";
import { walkAll } from "../read/walk-all.ts";
import { withRetry } from "../retry.ts";

/**
 * Reads the trees of a copy that the hub adopted unread, and names its chunks, so that it need hold
 * no others. False when it is not whole: it then goes on holding all that was found.
 */
export async function nameUsedChunks(
  options: HubReadOptions,
  runId: string,
  targetId: string,
): Promise<boolean> {
  const { api, jobId, signal } = options;
  const params = { job_id: jobId, run_id: runId };
  const send = async (chunk_ids: string[], is_last: boolean): Promise<boolean> => {
    const body = { target_id: targetId, chunk_ids, is_last };
    return (await withRetry(options, () => api.nameUsedChunks({ params, body, signal }))).missing === 0;
  };
  try {
    return await withHubSnapshot({ ...options, runId, targetId }, async (reader) => {
      let batch = new Set<string>();
      for await (const id of chunksOf(reader)) {
        throwIfCancelled(signal);
        if (batch.add(id).size < MAX_CHUNKS_PER_REQUEST) continue;
        if (!(await send([...batch], false))) return false;
        batch = new Set();
      }
      return send([...batch], true);
    });
  } catch (error) {
    if (hasCode(error, "data_damaged")) return false;
    throw error;
  }
}

/** Every chunk that a restore would read, the trees among them. */
async function* chunksOf({ source, rootId }: SnapshotReader): AsyncGenerator<string> {
  const trees: string[] = [];
  const noting: ChunkSource = {
    readData: (chunks) => source.readData(chunks),
    findMissing: (chunks) => source.findMissing(chunks),
    readTree(id, soon) {
      trees.push(id);
      return source.readTree(id, soon);
    },
  };
  const reader = new SnapshotReader(noting, rootId);
  for await (const placed of walkAll(reader)) {
    for (const { entry } of placed) {
      if (entry.kind === "file") for await (const { id } of reader.chunks(entry.content)) yield id;
    }
    yield* trees.splice(0);
  }
  yield* trees;
}
