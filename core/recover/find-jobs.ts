import { mapLimited } from "../concurrency.ts";
import { messageOf } from "../errors.ts";
import { failureKind } from "../stores/store.ts";
import { listAll, type StoreView, within } from "../stores/view.ts";
import { lastSnapshotIn } from "./stored-job.ts";
import {
  type Candidate,
  candidatesIn,
  readCandidate,
  type StoredSnapshot,
  type Unreadable,
} from "./stored-snapshots.ts";

/** In a hub's bucket, jobs lie below their organization's folder. */
const MAX_DEPTH = 2;
const FOLDERS_AT_ONCE = 5;
const OWN_TOP: Candidate = { name: "", isFolder: true };

export interface FoundJob {
  /** From the place that was searched. */
  folder: string;
  store: StoreView;
  last: StoredSnapshot;
  candidates(): Promise<Candidate[]>;
}

export interface Findings {
  jobs: FoundJob[];
  /** In folders of which nothing could be read. */
  unreadable: Unreadable[];
}

/** The jobs at a place, which may be one run's folder, a job's folder, or a folder above jobs. */
export async function findJobs(place: StoreView): Promise<Findings> {
  const run = await readCandidate(place, OWN_TOP);
  if (run && "key" in run) return { jobs: [], unreadable: [run] };
  if (!run) return search(place, "", 0);
  return {
    jobs: [{ folder: "", store: place, last: run, candidates: async () => [OWN_TOP] }],
    unreadable: [],
  };
}

async function search(place: StoreView, folder: string, depth: number): Promise<Findings> {
  const store = within(place, folder);
  const unreadable: Unreadable[] = [];
  const last = await lastSnapshotIn(store, undefined, ({ key, message }) => {
    unreadable.push({ key: folder + key, message });
  });
  if (last) return { jobs: [{ folder, store, last, candidates: () => candidatesIn(store) }], unreadable: [] };
  if (depth === MAX_DEPTH) return { jobs: [], unreadable };
  const below = await mapLimited((await listAll(store, "")).folders, FOLDERS_AT_ONCE, (name) =>
    search(place, `${folder}${name}/`, depth + 1).catch((error: unknown) => {
      // Such as a disk's lost+found.
      if (failureKind(error) !== "auth" && failureKind(error) !== "config") throw error;
      const isJob = /^[0-9a-f]{24}$/.test(name);
      return { jobs: [], unreadable: isJob ? [{ key: `${folder}${name}/`, message: messageOf(error) }] : [] };
    }),
  );
  return {
    jobs: below.flatMap(({ jobs }) => jobs),
    unreadable: [...unreadable, ...below.flatMap((found) => found.unreadable)],
  };
}
