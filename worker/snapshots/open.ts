import type { Page } from "../../core/api/schemas/common.ts";
import type { SnapshotLabel } from "../../core/api/schemas/entries.ts";
import { notFound } from "../../core/errors.ts";
import { packKey } from "../../core/format/manifest.ts";
import { newId } from "../../core/ids.ts";
import { READ_LEASE } from "../../core/margins.ts";
import type { PackStore } from "../../core/read/block-fetcher.ts";
import { ChunkReader } from "../../core/read/chunk-reader.ts";
import { SnapshotReader } from "../../core/read/snapshot-reader.ts";
import { TreeCache } from "../../core/read/tree-cache.ts";
import { unixSeconds } from "../../core/time.ts";
import { jobObject } from "../../durable-objects/job/client.ts";
import type { JobContext } from "../http/handlers.ts";
import { hubCodec } from "../storage/codec.ts";
import { storeOf } from "../storage/hosted-store.ts";

/** Several requests share a Worker's 128 MB. */
const TREE_CACHE_BYTES = 8 * 1024 * 1024;

export interface OpenedSnapshot {
  reader: SnapshotReader;
  label: SnapshotLabel;
}

export interface LeasedSnapshot extends OpenedSnapshot {
  /** Cheap to call often. */
  renew(): Promise<void>;
  release(): Promise<void>;
}

export interface Snapshots {
  /** Resolves `latest`, and takes no lease. */
  reader(runId: string): Promise<OpenedSnapshot>;
  leased(runId: string): Promise<LeasedSnapshot>;
  /** Newest first. An item's cursor continues behind it. */
  restorable(cursor: string | undefined, limit: number): Promise<Page<OpenedSnapshot & { cursor: string }>>;
}

/** A job's snapshots, read on the hub for one request. The readers share the trees that they load. */
export function openSnapshots(context: JobContext): Snapshots {
  const { catalog, clock, job } = context;
  const [object, store, trees] = [jobObject(context), storeOf(context), new TreeCache(TREE_CACHE_BYTES)];

  const open = ({ run_id, name, ended_at }: SnapshotLabel, root: string): OpenedSnapshot => {
    const packs: PackStore = {
      locate: (chunkIds) => object.locateChunks(run_id, chunkIds),
      async readPack(hash, offset, length) {
        const bytes = await store.get(packKey(hash), { offset, length });
        if (!bytes) throw notFound(`The pack ${hash}`);
        return bytes;
      },
    };
    return {
      reader: new SnapshotReader(new ChunkReader(packs, hubCodec, trees), root),
      label: { run_id, name, ended_at },
    };
  };

  return {
    async reader(runId) {
      const snapshot = await object.openSnapshot(runId);
      return open(snapshot, snapshot.root);
    },

    async leased(runId) {
      const leaseId = newId(clock.now());
      let lease = await object.takeLease(runId, leaseId);
      return {
        ...open(lease, lease.root),
        async renew() {
          if (lease.expires_at - unixSeconds(clock) < READ_LEASE * 0.75)
            lease = await object.takeLease(lease.run_id, leaseId);
        },
        release: () => object.releaseLease(lease.run_id, leaseId),
      };
    },

    async restorable(cursor, limit) {
      const page = await catalog.snapshots.restorable(job.id, { cursor, limit });
      return {
        ...page,
        items: page.items.flatMap((row) =>
          row.root === null ? [] : { ...open(row, row.root), cursor: row.cursor },
        ),
      };
    },
  };
}
