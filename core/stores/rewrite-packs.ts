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
import { type BlobStore, storeFailure } from "./store.ts";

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

export interface BuiltPack {
  /** Empty when `rewrite` has no pack. */
  bytes: Uint8Array;
  rewrite: Rewrite;
}

/** Called with the new pack's name before it is written. */
export type AnnouncePack = (hash: string) => void | Promise<void>;

/**
 * Copies the live blocks of as many sources as fit into one new pack. It writes nothing, and needs
 * no key, since blocks are copied as they are.
 */
export async function buildPack(
  store: Pick<BlobStore, "get">,
  sha256: Primitives["sha256"],
  sources: RewriteSource[],
): Promise<BuiltPack> {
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
  if (blocks.length === 0) return { bytes: new Uint8Array(), rewrite: { damaged } };
  const bytes = encodePack(blocks);
  const pack = {
    hash: await sha256(bytes),
    size: bytes.length,
    blocks: decodePackTable(bytes, bytes.length),
  };
  return { bytes, rewrite: { pack, damaged } };
}

/** Reads the pack back, since what it was copied from may be deleted on the strength of it. */
export async function storePack(
  store: BlobStore,
  sha256: Primitives["sha256"],
  hash: string,
  bytes: Uint8Array,
): Promise<void> {
  await store.put(packKey(hash), bytes, hash);
  const stored = await store.get(packKey(hash));
  if (!stored || (await sha256(stored)) !== hash)
    throw storeFailure("unknown", `The pack ${hash} did not read back as it was written.`);
}
