import { notFound } from "../errors.ts";
import { folderChunkSource } from "../folder/reader.ts";
import type { Codec } from "../format/codec.ts";
import { packKey } from "../format/manifest.ts";
import { ChunkReader } from "../read/chunk-reader.ts";
import { withFallback } from "../read/chunk-source.ts";
import { SnapshotReader } from "../read/snapshot-reader.ts";
import { TreeCache } from "../read/tree-cache.ts";
import { type StoreView, within } from "../stores/view.ts";
import { type IndexOptions, readPackIndex } from "./pack-index.ts";
import type { StoredSnapshot } from "./stored-snapshots.ts";

const TREE_CACHE_BYTES = 32 * 1024 * 1024;
/** A chunk that was stored again after damage lies in a bad block and a good one, and no table says which. */
const PLACES_TRIED = 4;

/** Reads a snapshot from its job's folder alone. */
export async function readStored(
  job: StoreView,
  { name, manifest: { format, root } }: StoredSnapshot,
  options: IndexOptions & { codec: Codec },
): Promise<SnapshotReader> {
  const { codec } = options;
  if (format !== "chunked_v1")
    return new SnapshotReader(folderChunkSource({ store: within(job, name), codec, root }), root);
  const locate = await readPackIndex(job, options);
  const readPack = async (hash: string, offset: number, length: number): Promise<Uint8Array> => {
    const bytes = await job.get(packKey(hash), { offset, length });
    if (!bytes) throw notFound(`The pack ${hash}`);
    return bytes;
  };
  const sources = Array.from({ length: PLACES_TRIED }, (_, skip) => {
    const packs = { locate: async (chunkIds: string[]) => locate(chunkIds, skip), readPack };
    return new ChunkReader(packs, codec, new TreeCache(TREE_CACHE_BYTES));
  });
  return new SnapshotReader(withFallback(sources), root);
}
