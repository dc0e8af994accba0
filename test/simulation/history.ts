import { hubSnapshotReader } from "../../core/read/from-hub.ts";
import { primitives } from "../../core/testing/primitives.ts";
import { ACTIONS, expectRestores, LATE_ACTIONS } from "./actions.ts";
import { runClient } from "./client.ts";
import { checkAtRest, isDamaged, unfinishedWork } from "./oracle/at-rest.ts";
import { BY_HAND } from "./oracle/oracle.ts";
import { LONGEST_DELAY } from "./platform/process.ts";
import { DAYS, HOURS, SECONDS, type Violation } from "./platform/scheduler.ts";
import { type Site, World } from "./world.ts";

/** Far beyond every wait, backoff and daily limit that a history can run into. */
const PATIENCE = 60 * DAYS;

export interface History {
  violation: Violation | undefined;
  counts: Record<string, number>;
  trace: string[];
  /** Of the trace, which names every id, every pack and every moment. */
  hash: string;
}

export async function runHistory(site: Site, seed: number): Promise<History> {
  const databases = [site.catalog, site.jobDatabase];
  for (const database of databases) database.begin();
  try {
    const world = new World(site, seed);
    const { scheduler } = world;
    await scheduler.finish(play(world));
    const { violation, counts, trace } = scheduler;
    return { violation, counts, trace, hash: primitives.sha256(trace.join("\n")) };
  } finally {
    for (const database of databases) database.rollBack();
  }
}

async function play(world: World): Promise<void> {
  const { scheduler, random, hub } = world;
  const owner = hub.newProcess("owner");
  const api = world.apiOf(owner);
  await world.createJob(api);

  hub.weather.faultRate = random.pick([0.01, 0.03, 0.06, 0.12]);
  const turns = { left: random.chance(0.1) ? random.between(10, 18) : random.between(4, 7) };
  const names = ["ann", "bob", "cat", "dan"].slice(0, random.between(2, 4));
  // They join one by one, or else each would begin with a backup.
  const join = (name: string, within: number, actions = ACTIONS, own = turns) =>
    scheduler.wait(random.between(within / 4, within)).then(() => runClient(world, name, actions, own));
  await Promise.all([
    ...names.map((name, index) => join(name, index && 1200)),
    join("eve", 12 * SECONDS, LATE_ACTIONS, { left: 1 }),
  ]);

  hub.weather.faultRate = 0;
  scheduler.log("world", "the faults end");
  await comeToRest(world, api);
  if (world.oracle.hasRotted && world.oracle.ledger.copies.size > 0) {
    await api.verifyJob({ params: world.params, body: { read_data: true } });
    await comeToRest(world, api);
  }
  hub.host.stopAlarm();
  checkAtRest(world);

  for (const { run_id, target_id, format } of world.oracle.ledger.copies.values()) {
    if (isDamaged(world, `${run_id}/${target_id}`)) continue;
    const [{ root, seal }] = hub.catalog.rows("select root, seal from snapshots where run_id = ?", run_id);
    const reader = hubSnapshotReader(
      { api, codec: world.codec, jobId: world.params.job_id, clock: owner.newClock(), patienceMs: 0 },
      { run_id, root, seal, copies: [{ target_id, format }] },
    );
    await expectRestores(world, run_id, reader).catch((error) =>
      scheduler.violate(
        "restore",
        `The copy of ${run_id} on ${target_id} does not restore: ${error.message}`,
      ),
    );
  }
}

/** The only help that the job gets is with what waits for a person. */
async function comeToRest(world: World, api: ReturnType<World["apiOf"]>): Promise<void> {
  const { scheduler, hub } = world;
  const deadline = scheduler.now + PATIENCE;
  await scheduler.wait(3 * LONGEST_DELAY);
  for (;;) {
    for (const { id } of hub.catalog.rows("select id from tasks where status in ('ignored', 'abandoned')"))
      await api.actOnTask({ params: { ...world.params, task_id: id }, body: { action: "retry-now" } });
    if (world.oracle.locks.size > 0) await api.scanJob({ params: world.params, body: {} });
    // The replication of a snapshot that is beyond repair is tried until somebody deletes it.
    const isHopeless = world.oracle.hasRotted && scheduler.now > deadline - PATIENCE + 3 * DAYS;
    for (const { run_id } of isHopeless ? hub.jobDatabase.rows("select run_id from wanted_replicas") : [])
      await api.deleteSnapshot({
        params: { ...world.params, run_id },
        body: { reason: BY_HAND, force: true },
      });
    const work = hub.host.isAlarmRunning || !hub.agent.isIdle ? "work under way" : unfinishedWork(world);
    if (!work) return;
    if (scheduler.now > deadline) scheduler.violate("progress", `The job still has ${work}.`);
    await scheduler.wait(12 * HOURS);
  }
}
