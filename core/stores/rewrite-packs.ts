import type { Primitives } from "../format/codec.ts";
import { MAX_PACK_BLOCKS, MAX_PACK_CHUNKS } from "../format/limits.ts";
import { packKey } from "../format/manifest.ts";
import {
  chunkCount,
  decodePackTable,
  encodePack,
  type PackedBlock,
  type SealedBlock,
} from "../format/pack.ts";
import type { BlobStore } from "./store.ts";

export interface RewriteSource {
  hash: string;
  liveBlockIds: string[];
}

export interface Rewrite {
  /** Absent when no source could be used. */
  pack?: { hash: string; size: number; blocks: PackedBlock[] };
  /** Sources that are missing, or do not hash to their name. Nothing was taken from them. */
  damaged: string[];
}

/** Called with the new pack's name before it is written. */
export type AnnouncePack = (hash: string) => void | Promise<void>;

/**
 * Copies the live blocks of as many sources as fit into one new pack. It deletes nothing, and needs
 * no key, since blocks are copied as they are.
 */
export async function rewritePacks(
  store: BlobStore,
  sha256: Primitives["sha256"],
  sources: RewriteSource[],
  announce: AnnouncePack,
): Promise<Rewrite> {
  let blocks: SealedBlock[] = [];
  const damaged: string[] = [];
  for (const { hash, liveBlockIds } of sources) {
    const bytes = await store.get(packKey(hash));
    // Copying would give damage a fresh, valid checksum.
    if (!bytes || (await sha256(bytes)) !== hash) {
      damaged.push(hash);
      continue;
    }
    const wanted = new Set(liveBlockIds);
    const live = decodePackTable(bytes, bytes.length)
      .filter((block) => wanted.has(block.id))
      .map((block) => ({ ...block, bytes: bytes.slice(block.offset, block.offset + block.length) }));
    const joined = [...blocks, ...live];
    if (
      joined.length > MAX_PACK_BLOCKS ||
      joined.reduce((total, block) => total + chunkCount(block), 0) > MAX_PACK_CHUNKS
    )
      break;
    blocks = joined;
  }
  if (blocks.length === 0) return { damaged };

  const pack = encodePack(blocks);
  const hash = await sha256(pack);
  await announce(hash);
  await store.put(packKey(hash), pack, hash);
  return { pack: { hash, size: pack.length, blocks: decodePackTable(pack, pack.length) }, damaged };
}
