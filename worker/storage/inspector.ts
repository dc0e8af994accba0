import { WorkerEntrypoint } from "cloudflare:workers";
import type { TargetLocation } from "../../core/api/schemas/targets.ts";
import type { ChunkLocations, ReadableSnapshot } from "../../core/api/schemas/transfer.ts";
import { mapLimited } from "../../core/concurrency.ts";
import { hasCode } from "../../core/errors.ts";
import { packKey } from "../../core/format/manifest.ts";
import { decodePackTable, encodePack, type PackedBlock } from "../../core/format/pack.ts";
import { type CopyAccess, readCopies } from "../../core/read/copies.ts";
import { TreeCache } from "../../core/read/tree-cache.ts";
import { type AnnouncePack, type Rewrite, storePack } from "../../core/stores/rewrite-packs.ts";
import { storeFailure } from "../../core/stores/store.ts";
import { type PackState, readRemains } from "../../core/targets/check-pack.ts";
import type { TargetHandle } from "../../core/targets/handle.ts";
import { type SortedBlocks, sortBlocks } from "../../core/verify/sort-blocks.ts";
import { type VerifyOptions, type VerifyResult, verifySnapshot } from "../../core/verify/verify.ts";
import type { Env } from "../env.ts";
import { type Outcome, outcomeOf } from "../outcome.ts";
import { MAX_FOLDER_ENTRIES, TREE_CACHE_BYTES } from "../snapshots/open.ts";
import { openTarget } from "../targets/open.ts";
import { hubCodec } from "./codec.ts";
import type { JobOwner } from "./hosted-store.ts";

const LOOKS_AT_ONCE = 5;

export type PackFinding = PackState | { state: "unreadable"; message: string };

/** With its blocks as the index has them, since its own table may be lost. `sha256` is what a check found. */
interface IndexedPack {
  hash: string;
  size: number;
  sha256: string;
  blocks: PackedBlock[];
}

/** The reading that verification and repair need, on one target. */
export interface Inspection {
  checkPacks(packs: { hash: string; size: number; read: boolean }[]): Promise<PackFinding[]>;
  /** Their ids. Not for an encrypted job, like the next two. */
  findBadBlocks(pack: IndexedPack): Promise<string[]>;
  /** Copies those of the blocks that prove good into a new pack. */
  salvage(pack: IndexedPack, announce: AnnouncePack): Promise<Rewrite["pack"]>;
  walk(
    snapshot: ReadableSnapshot,
    options: Pick<VerifyOptions, "readData" | "limit" | "cursor">,
    locate: (chunkIds: string[]) => ChunkLocations | Promise<ChunkLocations>,
  ): Promise<VerifyResult>;
}

export interface Place {
  owner: JobOwner;
  targetId: string;
  frozen: TargetLocation | undefined;
}

/** Keeps bulk bytes out of the job's object. It has no route: only the hub's own objects can call it. */
export class Inspector extends WorkerEntrypoint<Env> {
  call(place: Place, name: keyof Inspection, args: unknown[]): Promise<Outcome> {
    return outcomeOf(() => Reflect.apply(inspect(this.env, place)[name], undefined, args));
  }
}

export function inspect(env: Env, { owner, targetId, frozen }: Place): Inspection {
  const open = (): Promise<TargetHandle> => openTarget(env, owner, targetId, frozen);
  const sort = async ({ hash, size, sha256, blocks }: IndexedPack): Promise<SortedBlocks> => {
    const bytes = await readRemains(await open(), hash, size);
    if (!bytes || (await hubCodec.sha256(bytes)) !== sha256)
      throw storeFailure("unknown", `The pack ${hash} has changed since it was checked.`);
    return sortBlocks(bytes, blocks, hubCodec, sha256 === hash);
  };
  return {
    async checkPacks(packs) {
      const target = await open();
      // A look that finds a pack cut short reads it, so memory allows only a few.
      const atOnce = packs.some(({ read }) => read) ? 2 : LOOKS_AT_ONCE;
      return mapLimited(packs, atOnce, ({ hash, size, read }) =>
        target.checkPack(hash, size, read).catch((error: unknown): PackFinding => {
          const isOfStore =
            !hasCode(error, "store_failed") || /^(auth|config)$/.test(`${error.details?.kind}`);
          if (isOfStore) throw error;
          return { state: "unreadable", message: error.message };
        }),
      );
    },

    findBadBlocks: async (pack) => (await sort(pack)).bad,

    async salvage(pack, announce) {
      const { good } = await sort(pack);
      if (good.length === 0) return undefined;
      const bytes = encodePack(good);
      const hash = await hubCodec.sha256(bytes);
      await announce(hash);
      await storePack(await open(), hubCodec.sha256, hash, bytes);
      return { hash, size: bytes.length, blocks: decodePackTable(bytes, bytes.length) };
    },

    async walk(snapshot, options, locate) {
      const target = await open();
      await target.checkMounted();
      const access: CopyAccess = {
        locate: async (chunkIds) => locate(chunkIds),
        readPack: (hash, range) =>
          target.get(packKey(hash), range).catch(async (error: unknown) => {
            const end = range.offset + range.length;
            const remains = await readRemains(target, hash, end).catch(() => undefined);
            if (!remains) throw error;
            return remains.slice(range.offset, end);
          }),
        readObject: (key, range) => target.get(`${snapshot.run_id}/${key}`, range),
      };
      const trees = new TreeCache(TREE_CACHE_BYTES);
      const reading = { codec: hubCodec, trees, access: () => access, maxEntries: MAX_FOLDER_ENTRIES };
      return verifySnapshot(readCopies(snapshot, reading), options);
    },
  };
}
