import type { Page } from "../../core/api/schemas/common.ts";
import type { SnapshotLabel } from "../../core/api/schemas/entries.ts";
import type { ReadableSnapshot } from "../../core/api/schemas/transfer.ts";
import { packKey } from "../../core/format/manifest.ts";
import { newId } from "../../core/ids.ts";
import { READ_LEASE } from "../../core/margins.ts";
import { type CopyAccess, readableOf, readCopies } from "../../core/read/copies.ts";
import type { ByteRange } from "../../core/read/hub-objects.ts";
import type { SnapshotReader } from "../../core/read/snapshot-reader.ts";
import { TreeCache } from "../../core/read/tree-cache.ts";
import type { TargetHandle } from "../../core/targets/handle.ts";
import { unixSeconds } from "../../core/time.ts";
import { jobObject } from "../../durable-objects/job/client.ts";
import type { JobContext } from "../http/handlers.ts";
import { hubCodec } from "../storage/codec.ts";
import { openJobTarget } from "../storage/job-targets.ts";

/** Several requests share a Worker's 128 MB. */
export const TREE_CACHE_BYTES = 8 * 1024 * 1024;
/** A folder copy's trees are rebuilt in memory. */
export const MAX_FOLDER_ENTRIES = 100_000;

interface OpenedSnapshot {
  reader: SnapshotReader;
  label: SnapshotLabel;
}

interface LeasedSnapshot extends OpenedSnapshot {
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
  const [object, trees] = [jobObject(context), new TreeCache(TREE_CACHE_BYTES)];
  const targets = new Map<string, Promise<TargetHandle>>();
  const read = async (targetId: string, key: string, range?: ByteRange): Promise<Uint8Array | undefined> => {
    const target = targets.get(targetId) ?? openJobTarget(context, targetId);
    targets.set(targetId, target);
    return (await target).get(key, range);
  };

  const open = ({ run_id, name, ended_at }: SnapshotLabel, snapshot: ReadableSnapshot): OpenedSnapshot => {
    const access = (targetId: string): CopyAccess => ({
      locate: (chunkIds) => object.locateChunks(run_id, targetId, chunkIds),
      readPack: (hash, range) => read(targetId, packKey(hash), range),
      readObject: (key, range) => read(targetId, `${run_id}/${key}`, range),
    });
    const reader = readCopies(snapshot, { codec: hubCodec, trees, access, maxEntries: MAX_FOLDER_ENTRIES });
    return { reader, label: { run_id, name, ended_at } };
  };

  return {
    async reader(runId) {
      const snapshot = await object.openSnapshot(runId);
      return open(snapshot, snapshot);
    },

    async leased(runId) {
      const leaseId = newId(clock.now());
      let lease = await object.takeLease(runId, leaseId);
      return {
        ...open(lease, lease),
        async renew() {
          if (lease.expires_at - unixSeconds(clock) < READ_LEASE * 0.75)
            lease = await object.takeLease(lease.run_id, leaseId);
        },
        release: () => object.releaseLease(lease.run_id, leaseId),
      };
    },

    async restorable(cursor, limit) {
      const page = await catalog.snapshots.restorable(job.id, { cursor, limit });
      const items = page.items.flatMap((item) => {
        const readable = readableOf(item);
        return readable ? { ...open(item, readable), cursor: item.cursor } : [];
      });
      return { ...page, items };
    },
  };
}
