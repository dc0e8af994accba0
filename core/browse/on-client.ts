import { type Api, allItems } from "../api/client.ts";
import { LATEST } from "../api/constants.ts";
import type { Snapshot } from "../api/schemas/snapshots.ts";
import { HoldfastError } from "../errors.ts";
import { readableOf } from "../read/copies.ts";
import { type HubReadOptions, hubSnapshotReader, newTreeCache, requireAsked } from "../read/from-hub.ts";
import { withRetry } from "../retry.ts";
import { type Contents, contentsOf } from "./contents.ts";
import type { JobSnapshots, ListedSnapshot, OpenSnapshot } from "./snapshots.ts";

const DEFAULT_LIMIT = 100;

export type ContentsApi = Pick<Api, keyof Contents>;

/** Stands in for the hub's routes that look inside snapshots, with a codec that has the job's key. */
export function contentsOnClient(options: HubReadOptions): ContentsApi {
  const contents = contentsOf(snapshotsOnHub(options), options.codec.sha256);
  return {
    listEntries: ({ params, query }) => contents.listEntries({ params, query: paged(query) }),
    diffSnapshots: ({ params, query }) =>
      contents.diffSnapshots({ params, query: { ...paged(query), base: query?.base ?? LATEST } }),
    findEntries: ({ params, query }) =>
      contents.findEntries({ params, query: { ...paged(query), pattern: query?.pattern ?? "" } }),
    getFileHistory: ({ params, query }) => contents.getFileHistory({ params, query: paged(query) }),
  };
}

function paged<Query extends { limit?: number }>(
  query: Query | undefined,
): Partial<Query> & { limit: number } {
  return { ...(query as Query), limit: query?.limit ?? DEFAULT_LIMIT };
}

/** Takes no leases. The readers share the trees that they load. */
function snapshotsOnHub(options: HubReadOptions): JobSnapshots {
  const { api, jobId: job_id, signal } = options;
  const trees = newTreeCache();
  const open = (snapshot: Snapshot): OpenSnapshot | undefined => {
    const { run_id, name, ended_at } = snapshot;
    const readable = readableOf(snapshot);
    return (
      readable && { label: { run_id, name, ended_at }, reader: hubSnapshotReader(options, readable, trees) }
    );
  };
  return {
    async reader(run_id) {
      const snapshot = await withRetry(options, () =>
        api.getSnapshot({ params: { job_id, run_id }, signal }),
      );
      requireAsked(run_id, snapshot.run_id);
      const opened = open(snapshot);
      if (!opened) throw new HoldfastError("snapshot_gone", `The snapshot ${run_id} has been deleted.`);
      return opened;
    },

    // The hub has a cursor only for a page's end, so a snapshot's own is its place in the order.
    async restorable(behind, limit) {
      const [time, lastId = ""] = behind?.split("/") ?? [];
      const to = time === undefined ? undefined : Number(time);
      const items: ListedSnapshot[] = [];
      const listed = allItems((cursor) =>
        withRetry(options, () => api.listSnapshots({ params: { job_id }, query: { to, cursor }, signal })),
      );
      for await (const snapshot of listed) {
        const opened = snapshot.ended_at === to && snapshot.run_id >= lastId ? undefined : open(snapshot);
        if (!opened) continue;
        if (items.length === limit) return { items, next_cursor: items.at(-1)?.cursor ?? null };
        items.push({ ...opened, cursor: `${snapshot.ended_at}/${snapshot.run_id}` });
      }
      return { items, next_cursor: null };
    },
  };
}
