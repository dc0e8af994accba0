import { encodeCursor } from "../../core/cursor.ts";
import { HOUR } from "../../core/time.ts";
import { formatCount } from "../../core/units.ts";
import { repeatId } from "../../durable-objects/job/testing/seed.ts";
import { median } from "./measure.ts";
import { type MeteredHub, type MeteredJob, withMeteredHub } from "./metered/hub.ts";
import { atTwoSizes, check, rowsRead, totalOf } from "./metered/limits.ts";
import type { Settings } from "./tools.ts";

const PAGE = 100;
const TIMED_PAGES = 21;

/** A job of 10,000 snapshots, and one of 100,000. */
export async function benchSnapshots({ scratch }: Settings): Promise<void> {
  const titleOf = (count: number) => formatCount(count, "snapshot");
  // These weigh every snapshot of the job.
  const grows = /retention|collection|the request/i;
  await atTwoSizes([10_000, 100_000], { titleOf, grows }, (count) =>
    withMeteredHub(scratch, async (hub) => {
      const job = await hub.createJob({ undo_hours: 24, run_retention_days: 1 });
      const { run_id } = await job.backUp({ "file.txt": "first" });
      await job.seedSnapshots(run_id, count - 1);
      await countLists(hub, job, count);
      await countChanges(hub, job, repeatId(run_id, count / 2), count);
      await countLongWork(hub, job);
    }),
  );
}

async function countLists(hub: MeteredHub, job: MeteredJob, count: number): Promise<void> {
  const { api } = hub;
  const { params } = job;
  const list = (query) => api.listSnapshots({ params, query: { limit: PAGE, ...query } });
  const { ended_at, run_id } = (await list({})).items[0];
  const cursorAt = (depth: number) => encodeCursor([ended_at - depth * HOUR, repeatId(run_id, depth)]);
  const last = cursorAt(count - PAGE - 1);

  const depths = { first: undefined, middle: cursorAt(count / 2), last };
  const times = Object.values(depths).map((): number[] => []);
  for (let round = 0; round < TIMED_PAGES; round++) {
    for (const [index, cursor] of Object.values(depths).entries()) {
      const start = performance.now();
      await list({ cursor });
      times[index].push(performance.now() - start);
    }
  }
  const medians = Object.keys(depths).map((depth, index) => `${depth} ${median(times[index]).toFixed(1)} ms`);
  console.log(`\nA page of ${PAGE} among ${count.toLocaleString("en")}: ${medians.join(", ")}`);

  const queries = {
    "first page": [{}, PAGE],
    "last page": [{ cursor: last }, PAGE],
    "last page, from and to": [{ cursor: last, from: 0, to: ended_at }, PAGE],
    "early `to`": [{ to: ended_at - (count - PAGE) * HOUR }, PAGE],
    "one status": [{ status: ["present"], cursor: last }, PAGE],
    "two statuses": [{ status: ["present", "error"] }, PAGE],
    "two rare statuses": [{ status: ["deleting", "error"] }, 0],
    pinned: [{ pinned: true }, 0],
    "present and pinned": [{ status: ["present"], pinned: true }, 0],
    unpinned: [{ pinned: false }, PAGE],
    damaged: [{ damaged: true }, 0],
    "common format": [{ format: "chunked_v1" }, PAGE],
    "rare format": [{ format: "archive_v1" }, 0],
    "common node": [{ node_id: "hub", cursor: last }, PAGE],
    "rare node": [{ node_id: "none" }, 0],
  };
  const countPage = async (name: string, fetchPage, expected: number) => {
    const { items } = await hub.count(name, fetchPage, { memory: false });
    check(items.length === expected, `${name}: ${items.length} items, not ${expected}.`);
    const read = rowsRead(totalOf(hub.cases.at(-1)));
    check(read <= 20 + 7 * expected, `${name}: ${read} rows read for ${expected} items.`);
  };
  for (const [name, [query, expected]] of Object.entries(queries))
    await countPage(`List: ${name}`, () => list(query), expected);
  const runs = (query) => () => api.listRuns({ params, query: { limit: PAGE, ...query } });
  await countPage("Runs: first page", runs({}), PAGE);
  await countPage("Runs: open ones", runs({ status: ["queued", "running"] }), 0);
  await countPage("Runs: rare kind", runs({ kind: "restore" }), 0);
}

async function countChanges(hub: MeteredHub, job: MeteredJob, runId: string, count: number): Promise<void> {
  const { api } = hub;
  const { params } = job;
  const middle = job.of(runId);
  await hub.count("Index history", () => api.listHistory({ params, query: { limit: 10 } }));
  await hub.count("Backup", () => job.backUp({ "file.txt": "second" }));
  await hub.count("Pin", () => api.pinSnapshot(middle));
  await api.unpinSnapshot(middle);
  await hub.count("Delete", () => api.deleteSnapshot({ ...middle, body: {} }));
  await hub.count("Next day: delete, collection, pruning", () => hub.advance(25 * HOUR));

  const retention = { enabled: true, keep_last: count - 100, keep_daily: 30, keep_yearly: 100 };
  await api.setRetention({ params, body: retention });
  await hub.count("Retention preview", () => api.previewRetention({ params, body: {} }));
  const { enqueued } = await hub.count("Retention pass", () => api.applyRetention({ params, body: {} }));
  check(enqueued.length > 0, "The retention pass queued nothing.");
  await hub.count("Backup, with retention", () => job.backUp({ "file.txt": "third" }));
}

/** Only its first alarm. The `deletion` part sees smaller ones to their end. */
async function countLongWork(hub: MeteredHub, job: MeteredJob): Promise<void> {
  const { api } = hub;
  const { params } = job;
  await hub.advance();
  const { run_ids } = await hub.count("Verify: the request", () => api.verifyJob({ params, body: {} }));
  await hub.count("Verify: its first alarm", hub.ring);
  await api.cancelRun(job.of(run_ids[0]));
  await hub.count("Job's deletion: the request", () =>
    api.deleteJob({ params, body: { snapshots: "delete" } }),
  );
  await hub.count("Job's deletion: its first alarm", hub.ring);
  const tasks = (query) => () => api.listTasks({ query: { ...params, limit: PAGE, ...query } });
  await hub.count("Tasks: first page", tasks({}));
  await hub.count("Tasks: stuck ones", tasks({ status: ["blocked", "abandoned"] }));
  await hub.count("Keeping it after all", () => api.unarchiveJob({ params }).then(() => hub.advance()));
}
