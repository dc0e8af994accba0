import { isDeepStrictEqual } from "node:util";
import type { Api } from "../../core/api/client.ts";
import { backUpToHub } from "../../core/backup/to-hub.ts";
import { lockWithPassphrase } from "../../core/crypto/key-file.ts";
import { HoldfastError } from "../../core/errors.ts";
import { withHubSnapshot } from "../../core/read/from-hub.ts";
import type { SnapshotReader } from "../../core/read/snapshot-reader.ts";
import { isTransient } from "../../core/retry.ts";
import { sidecarKey } from "../../core/targets/documents.ts";
import { hashes, restoredHashes } from "../../core/testing/memory-destination.ts";
import { quickScrypt } from "../../core/testing/primitives.ts";
import type { Clock } from "../../core/time.ts";
import type { Folder } from "./folder.ts";
import { BY_HAND, WITH_THE_JOB } from "./oracle/oracle.ts";
import { packsIn } from "./oracle/stored.ts";
import { PATIENCE_MS } from "./platform/agent.ts";
import { MINUTES, SECONDS } from "./platform/scheduler.ts";
import { randomPolicy, UNDO_HOURS, type World } from "./world.ts";

/** One command of one client. */
export interface Turn {
  world: World;
  api: Api;
  clock: Clock;
  folder: Folder;
  host: string;
}

export interface Action {
  weight: number;
  /** Nothing when there is nothing to do it to. */
  plan(world: World): ((turn: Turn) => Promise<unknown>) | undefined;
}

/** An action on one of the rows that `query` finds in the catalog, which is all that a person sees. */
function onRow(weight: number, query: string, act: (turn: Turn, row, params) => Promise<unknown>): Action {
  return {
    weight,
    plan(world) {
      const row = world.random.pick(world.hub.catalog.rows(`${query} order by 1`));
      return row && ((turn) => act(turn, row, { ...world.params, run_id: row.run_id }));
    },
  };
}

function always(weight: number, act: (turn: Turn) => Promise<unknown>, when = (_: World) => true): Action {
  return { weight, plan: (world) => (when(world) ? act : undefined) };
}

const STANDING = "select run_id from snapshots where status not in ('deleted', 'missing')";
const DELETING = "select run_id from copies where status in ('deleting', 'error')";

const restore = (turn: Turn, { run_id }): Promise<void> => restoreUnderLease(turn, run_id);
const pin = ({ api }: Turn, _row, params) => api.pinSnapshot({ params });

export const ACTIONS: Record<string, Action> = {
  "back up": always(18, backUp),
  "back up on the agent": always(
    5,
    ({ api, world }) => api.runJob({ params: world.params, body: {} }),
    (world) => world.usesAgent,
  ),
  restore: onRow(6, STANDING, restore),
  "restore what is being deleted": onRow(25, DELETING, restore),
  pin: onRow(6, STANDING, pin),
  "pin what is being deleted": onRow(20, DELETING, pin),
  unpin: onRow(8, "select run_id from snapshots where pinned_at is not null", ({ api }, _row, params) =>
    api.unpinSnapshot({ params }),
  ),
  delete: onRow(20, STANDING, ({ api, world: { random, layout } }, _row, params) => {
    const target_id = random.chance(0.3) ? random.pick(layout).target_id : undefined;
    return api.deleteSnapshot({ params, body: { reason: BY_HAND, force: random.chance(0.2), target_id } });
  }),
  "cancel a delete": onRow(8, DELETING, ({ api }, _row, params) => api.cancelDelete({ params, body: {} })),
  "act on a task": onRow(
    10,
    "select id, status from tasks where status not in ('done', 'cancelled')",
    ({ api, world }, { id, status }) => {
      const action = world.random.pick([
        "retry-now",
        "retry-now",
        status === "ignored" ? "unignore" : "ignore",
      ]);
      return api.actOnTask({ params: { ...world.params, task_id: id }, body: { action, reason: "why not" } });
    },
  ),
  "cancel a run": onRow(
    2,
    "select id as run_id from runs where status in ('queued', 'running')",
    ({ api }, _row, params) => api.cancelRun({ params }),
  ),
  prune: onRow(4, STANDING, ({ api, world }) => api.applyRetention({ params: world.params, body: {} })),
  "change the policy": onRow(3, STANDING, ({ api, world }) =>
    api.setRetention({ params: world.params, body: randomPolicy(world.random) }),
  ),
  "change the undo window": onRow(2, STANDING, ({ api, world }) =>
    api.updateJob({ params: world.params, body: { undo_hours: world.random.pick(UNDO_HOURS) } }),
  ),
  replicate: always(
    3,
    ({ api, world }) => api.wakeUpJob({ params: world.params }),
    (world) => world.layout.length > 1,
  ),
  scan: onRow(1, STANDING, ({ api, world }) => api.scanJob({ params: world.params, body: {} })),
  "delete the job": onRow(0.7, STANDING, ({ api, world }) =>
    api.deleteJob({
      params: world.params,
      body: { snapshots: "delete", reason: WITH_THE_JOB, force: world.random.chance(0.3) },
    }),
  ),
  "keep the job": onRow(
    40,
    "select id from jobs where status in ('deleting', 'archived')",
    ({ api, world }) => api.unarchiveJob({ params: world.params }),
  ),
  "change the passphrase": always(3, changePassphrase, (world) => world.codec.key !== undefined),
  verify: onRow(2, STANDING, ({ api, world }) =>
    api.verifyJob({ params: world.params, body: { read_data: true } }),
  ),
  rot: always(
    25,
    rot,
    (world) => world.mayRot && world.oracle.ledger.copies.size > 0 && !world.oracle.hasRotted,
  ),
  "restart the object": onRow(2, STANDING, async ({ world }) => world.hub.host.restart()),
};

/** A folder is deleted and brought back from tape, locked, while the delete of its other copy waits. */
async function putBack({ world, api, clock }: Turn, id: string): Promise<void> {
  const { oracle } = world;
  const { copy, objects } = oracle.tapes.get(id);
  const { run_id, target_id } = copy;
  const params = { ...world.params, run_id };
  await api.deleteSnapshot({ params, body: { reason: BY_HAND, target_id } });
  await clock.sleep(5 * SECONDS);
  await api.updateJob({ params: world.params, body: { undo_hours: 0.001 } });
  if (oracle.ledger.copies.has(id) || oracle.ledger.copiesOf(run_id).length === 0) return;

  const lock = Buffer.from(JSON.stringify({ job_name: "job", locked: true }));
  oracle.locks.add(id);
  for (const [key, bytes] of [[sidecarKey(run_id), lock], ...objects]) oracle.bucketOf(copy).set(key, bytes);
  await api.deleteSnapshot({ params, body: { reason: BY_HAND } });
  await api.scanJob({ params: world.params, body: { target_id } });
}

/** One bit of one block flips, and often somebody then verifies. */
async function rot({ world, api }: Turn): Promise<void> {
  const { oracle, random, scheduler } = world;
  const bucket = oracle.bucketOf(random.pick(world.layout));
  const pack = random.pick(packsIn(bucket));
  if (!pack) return;
  const { offset, length } = random.pick(pack.blocks);
  bucket.objects.get(pack.key)[offset + random.between(0, length - 1)] ^= 1;
  oracle.hasRotted = true;
  scheduler.log("world", `${pack.key} rots on ${bucket.name}`);
  scheduler.count("a pack rots");
  if (random.chance(0.7)) await api.verifyJob({ params: world.params, body: { read_data: true } });
}

async function changePassphrase({ world, api }: Turn): Promise<void> {
  const { key } = world.codec;
  const passphrase = await lockWithPassphrase(key, `passphrase number ${world.random.next()}`, quickScrypt);
  await api.changeKey({ params: world.params, body: { proof: key.proof, passphrase } });
}

/** These need a job that is well under way, so a client of their own gives them. */
export const LATE_ACTIONS: Record<string, Action> = {
  "put a copy back": {
    weight: 25,
    plan({ oracle: { tapes, ledger }, random }) {
      const ids = [...tapes.keys()].filter((id) =>
        ledger.copiesOf(tapes.get(id).copy.run_id).some(({ format }) => format === "chunked_v1"),
      );
      const id = random.pick(ids);
      return id && ((turn) => putBack(turn, id));
    },
  },
};

async function backUp({ world, api, clock, folder, host }: Turn): Promise<void> {
  const source = folder.next();
  const { run_id } = await backUpToHub({
    ...{ api, clock, source, codec: world.codec, jobId: world.params.job_id, patienceMs: PATIENCE_MS },
    cacheStorage: world.random.chance(0.7) ? folder.cache : undefined,
    origin: { client: "api", host, path: "/source" },
    onStart: (runId) => world.oracle.contents.set(runId, hashes(source.files())),
  });
  const { copies, removals } = world.oracle.ledger;
  if (!copies.has(`${run_id}/${world.layout[0].target_id}`) && !removals.has(run_id))
    world.scheduler.violate("whole", `The backup ${run_id} succeeded, and left no snapshot.`);
}

/** It may fail for a fault, or when a removal began meanwhile, which the ledger has judged. */
async function restoreUnderLease({ world, api, clock }: Turn, runId: string): Promise<void> {
  const { random, scheduler, oracle } = world;
  const options = {
    api,
    clock,
    runId,
    codec: world.codec,
    jobId: world.params.job_id,
    patienceMs: PATIENCE_MS,
  };
  const removals = () => oracle.ledger.removals.get(runId);
  const before = removals();
  await withHubSnapshot(options, async (reader) => {
    await clock.sleep(random.between(0, random.pick([0, SECONDS, 5 * SECONDS, MINUTES])));
    await expectRestores(world, runId, reader).catch((error) => {
      if (removals() !== before) scheduler.count("a reader is cut off by force or its own lapse");
      else if (!isTransient(error) && !oracle.hasRotted && error.code !== "node_offline")
        scheduler.violate("restore", `The restore of ${runId} failed: ${error.message}`);
      throw new HoldfastError("cancelled", error.message);
    });
  });
}

export async function expectRestores(world: World, runId: string, reader: SnapshotReader): Promise<void> {
  if (!isDeepStrictEqual(await restoredHashes(reader), world.oracle.contents.get(runId)))
    world.scheduler.violate("restore", `The snapshot ${runId} restores other content than was backed up.`);
  world.scheduler.count("a restore is exact");
}
