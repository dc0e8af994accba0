import type { Snapshot } from "../api/schemas/snapshots.ts";
import type { ChunkLocations, ReadableSnapshot } from "../api/schemas/transfer.ts";
import type { JobKey } from "../crypto/job-key.ts";
import { type Claimed, needsKey, openSeal } from "../crypto/seal.ts";
import { HoldfastError, notFound } from "../errors.ts";
import { folderChunkSource } from "../folder/reader.ts";
import type { Codec } from "../format/codec.ts";
import type { PackStore } from "./block-fetcher.ts";
import { ChunkReader } from "./chunk-reader.ts";
import { type ChunkSource, withFallback } from "./chunk-source.ts";
import type { ByteRange } from "./hub-objects.ts";
import { SnapshotReader } from "./snapshot-reader.ts";
import type { TreeCache } from "./tree-cache.ts";

/** How one copy is reached. Reads give undefined for an object that is not there. */
export interface CopyAccess {
  locate(chunkIds: string[]): Promise<ChunkLocations>;
  readPack(hash: string, range: ByteRange): Promise<Uint8Array | undefined>;
  /** Within the copy's folder. */
  readObject(key: string, range?: ByteRange): Promise<Uint8Array | undefined>;
}

export interface CopyOptions {
  codec: Codec;
  trees: TreeCache;
  /** `isLast`: no other copy is left to fall back on. */
  access(targetId: string, isLast: boolean): CopyAccess;
  /** The most entries of a folder copy that may be held in memory. */
  maxEntries?: number;
  onFallback?: (targetId: string, cause: string) => void;
}

const refuseVolume = (): Promise<never> =>
  Promise.reject(
    new HoldfastError(
      "conflict",
      "A volume archive is read only whole: restore it on its node, or with holdfast volume restore.",
    ),
  );
const UNREADABLE_VOLUME: ChunkSource = {
  readData: refuseVolume,
  readTree: refuseVolume,
  findMissing: refuseVolume,
};

/** Reads a snapshot from its copies, in any formats, taking from the next what one cannot deliver. */
export function readCopies(snapshot: ReadableSnapshot, options: CopyOptions): SnapshotReader {
  const { run_id, root, copies } = snapshot;
  const { codec, trees, maxEntries } = options;
  const sources = copies.map(({ target_id, format }, index): ChunkSource => {
    const access = options.access(target_id, index === copies.length - 1);
    if (format === "volume_v1") return UNREADABLE_VOLUME;
    if (format === "chunked_v1") return new ChunkReader(packStore(access), codec, trees);
    return folderChunkSource({ store: { get: access.readObject }, codec, root, maxEntries });
  });
  const [first] = sources;
  if (!first) throw new HoldfastError("snapshot_gone", `The snapshot ${run_id} has no such copy.`);
  const onFallback = (index: number, cause: string): void =>
    options.onFallback?.(copies[index]?.target_id ?? "", cause);
  const source = sources.length === 1 ? first : withFallback(sources, onFallback);
  if (codec.key) return new SnapshotReader(onceAuthentic(source, codec.key, snapshot), root);
  if (snapshot.seal) throw needsKey("Reading a snapshot", "Unlock it with its passphrase.");
  return new SnapshotReader(source, root);
}

/** All reading begins with a tree, so nothing is delivered before the seal has been checked. */
function onceAuthentic(source: ChunkSource, key: JobKey, snapshot: Claimed): ChunkSource {
  let checked: Promise<unknown> | undefined;
  return {
    readData: (chunks) => source.readData(chunks),
    readAhead: source.readAhead?.bind(source),
    findMissing: (chunks) => source.findMissing(chunks),
    async readTree(id, soon) {
      checked ??= openSeal(key, snapshot);
      await checked;
      return source.readTree(id, soon);
    },
  };
}

/** From a listed snapshot. Nothing when it cannot be read. */
export function readableOf({
  run_id,
  root,
  seal,
  restorable,
  copies,
}: Snapshot): ReadableSnapshot | undefined {
  const standing = copies.filter(({ status }) => status !== "deleted" && status !== "missing");
  if (root === null || !restorable) return undefined;
  return {
    run_id,
    root,
    seal,
    copies: standing.map(({ target_id, artifact_format }) => ({ target_id, format: artifact_format })),
  };
}

function packStore({ locate, readPack }: CopyAccess): PackStore {
  return {
    locate,
    async readPack(hash, offset, length) {
      const bytes = await readPack(hash, { offset, length });
      if (!bytes) throw notFound(`The pack ${hash}`);
      return bytes;
    },
  };
}
