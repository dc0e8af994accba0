import { throwIfCancelled } from "../concurrency.ts";
import { HoldfastError, hasCode } from "../errors.ts";
import { FlatTrees } from "../folder/flat-trees.ts";
import type { Codec } from "../format/codec.ts";
import { type ChunkRef, totalSize } from "../format/content.ts";
import type { Index } from "../patch/index-text.ts";
import { invalidIndex, quotePath } from "../patch/lines.ts";
import { decodeMeta } from "../patch/meta.ts";
import type { ChunkData } from "../read/chunk-source.ts";
import { type DataSource, HeldTrees } from "../read/held-trees.ts";
import type { SnapshotReader } from "../read/snapshot-reader.ts";
import { formatBytes } from "../units.ts";
import type { PieceSource } from "./pieces.ts";
import { Wanted, type WantedOptions } from "./wanted.ts";

/** The trees are held in memory. This is about twenty million entries. */
const MAX_TREE_BYTES = 4e9;
/** What an entry takes beside its meta object and its path. */
const ENTRY_BYTES = 64;

/** An index, with the pieces that came with it. */
export interface Incoming extends PieceSource {
  index: Index;
  /** Says where to get them. */
  explainMissing(count: number): HoldfastError;
}

export interface AssembleOptions extends Omit<WantedOptions, "digests" | "onMeta"> {
  codec: Codec;
  maxTreeBytes?: number;
}

/** The very snapshot that an index was made from. Fails with `pieces_missing` unless all of it is at hand. */
export async function assemble(incoming: Incoming, options: AssembleOptions): Promise<SnapshotReader> {
  const { codec, signal, maxTreeBytes = MAX_TREE_BYTES } = options;
  const metas = new Map<string, Uint8Array>();
  const wanted = await Wanted.find(incoming.index, incoming, {
    ...options,
    digests: codec,
    onMeta: (id, bytes) => metas.set(id, bytes),
  });
  if (wanted.missing > 0) throw incoming.explainMissing(wanted.missing);

  const trees = new HeldTrees();
  const builder = new FlatTrees(codec, trees.add);
  let bytes = 0;
  try {
    for await (const entries of incoming.index.entries()) {
      throwIfCancelled(signal);
      for (const listed of entries) {
        const meta = metas.get(listed.meta) ?? (await incoming.readMeta(listed.meta));
        bytes += ENTRY_BYTES + listed.path.length + meta.length;
        if (bytes > maxTreeBytes) {
          const cause = `At ${quotePath(listed.path)}, names and metadata pass the limit of ${formatBytes(maxTreeBytes)}.`;
          throw new HoldfastError("archive_too_large", cause);
        }
        const entry = decodeMeta(meta, listed);
        // A chunk that the job has is never read, so nothing later would notice a wrong size.
        for (const { id, size } of entry.kind === "file" ? entry.chunks : []) {
          if (size !== (incoming.sizeOf("data", id) || wanted.chunk(id).size))
            throw invalidIndex(`data/${id} does not have the size that ${quotePath(listed.path)} gives it.`);
        }
        await builder.add(listed.path, entry);
      }
    }
    const given = dataOf(incoming);
    return trees.reader(
      await builder.finish(),
      routeData((id) => wanted.chunk(id).holder?.source ?? given),
    );
  } catch (error) {
    // The trees refuse an entry as they would in a backup.
    throw hasCode(error, "source_failed") ? invalidIndex(error.message) : error;
  }
}

function dataOf(pieces: PieceSource): DataSource {
  return {
    findMissing: async () => new Map(),
    async readData(chunks) {
      const data = new Uint8Array(totalSize(chunks));
      let offset = 0;
      for (const bytes of await pieces.readChunks(chunks.map(({ id }) => id))) {
        data.set(bytes, offset);
        offset += bytes.length;
      }
      return { data, failures: new Map() };
    },
  };
}

/** Takes each chunk from the source that has it. */
export function routeData(sourceOf: (id: string) => DataSource): DataSource {
  const split = (chunks: readonly ChunkRef[]): Map<DataSource, (ChunkRef & { offset: number })[]> => {
    const shares = new Map<DataSource, (ChunkRef & { offset: number })[]>();
    let offset = 0;
    for (const { id, size } of chunks) {
      const source = sourceOf(id);
      if (!shares.get(source)?.push({ id, size, offset })) shares.set(source, [{ id, size, offset }]);
      offset += size;
    }
    return shares;
  };
  return {
    async findMissing(chunks) {
      const found = await Promise.all([...split(chunks)].map(([source, share]) => source.findMissing(share)));
      return new Map(found.flatMap((failures) => [...failures]));
    },
    async readData(chunks) {
      const shares = split(chunks);
      const [only] = shares.keys();
      if (only && shares.size === 1) return only.readData(chunks);
      const all: ChunkData = { data: new Uint8Array(totalSize(chunks)), failures: new Map() };
      for (const [source, share] of shares) {
        const { data, failures } = await source.readData(share);
        let taken = 0;
        for (const { size, offset } of share) {
          all.data.set(data.subarray(taken, taken + size), offset);
          taken += size;
        }
        for (const [id, cause] of failures) all.failures.set(id, cause);
      }
      return all;
    },
  };
}
