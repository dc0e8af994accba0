import { env } from "cloudflare:workers";
import { describe, expect, it } from "vitest";
import { HoldfastError } from "../../../core/errors.ts";
import { RESUME_WINDOW, RUN_LEASE } from "../../../core/margins.ts";
import { storeFailure } from "../../../core/stores/store.ts";
import { MemorySource, memoryCache } from "../../../core/testing/memory-source.ts";
import { seededBytes } from "../../../core/testing/primitives.ts";
import { DAY } from "../../../core/time.ts";
import { rigJob } from "../testing/rig.ts";

const MIB = 1024 * 1024;
const KILLED = new HoldfastError("hub_unreachable", "The process was killed.");

/** A backup whose process dies when it has uploaded this many packs. Gives its run's id. */
async function killedBackup(rig, tree, packs) {
  let [runId, sent] = ["", 0];
  const dead = () => Promise.reject(KILLED);
  const api = rig.intercept({
    uploadPack: (call) => (sent++ < packs ? call() : dead()),
    commitRun: dead,
    abortRun: dead,
  });
  const options = { api, onStart: (id) => (runId = id), concurrency: { uploads: 1 } };
  await expect(rig.backUp(tree, options)).rejects.toBe(KILLED);
  rig.jump(1);
  return runId;
}

describe("a run", () => {
  it("leaves a snapshot that restores, a manifest and a log", async () => {
    const rig = await rigJob();
    const { run_id, root, summary } = await rig.backUp(
      { "a/b.txt": "text", big: seededBytes(3 * MIB) },
      { name: "first" },
    );
    await rig.expectRestores(run_id);
    expect(await rig.snapshot(run_id)).toMatchObject({
      name: "first",
      status: "present",
      restorable: true,
      in_use: false,
      source_files: 2,
      source_dirs: 1,
      source_bytes: 3 * MIB + 4,
      transfer_bytes: summary.transfer_bytes,
      node_id: "hub",
      target_type: "hosted",
      artifact_format: "chunked_v1",
      copies: [{ status: "present", target: { type: "hosted", location: rig.prefix } }],
      delete_task: null,
    });
    const manifest = await env.BUCKET.get(`${rig.prefix}snapshots/${run_id}.json`);
    expect(await manifest.json()).toMatchObject({
      format: "chunked_v1",
      version: 1,
      run_id,
      root,
      job_name: rig.job.name,
    });
    expect(await rig.api.getRun(rig.of(run_id))).toMatchObject({ status: "succeeded", summary, error: null });
    const { items } = await rig.api.listRunEvents(rig.of(run_id));
    expect(items.map(({ seq, kind }) => `${seq} ${kind}`)).toEqual(["1 started", "2 succeeded"]);
    expect(await rig.getJob()).toMatchObject({
      health: "ok",
      snapshot_count: 1,
      stored_bytes: await rig.storedBytes(),
    });
  });

  it("is the same when each of its requests arrives twice", async () => {
    const rig = await rigJob();
    const twice = async (call) => (await call()) && call();
    const api = rig.intercept({ startRun: twice, lookUpChunks: twice, uploadPack: twice, commitRun: twice });
    const { run_id, summary } = await rig.backUp({ a: seededBytes(MIB) }, { api });
    expect((await rig.api.listRuns(rig)).items).toMatchObject([{ id: run_id }]);
    expect(await rig.storedBytes()).toBeLessThan(summary.transfer_bytes + 2000);
    await rig.expectRestores(run_id);
  });

  it("records why it failed, and marks the job as failing until one succeeds", async () => {
    const rig = await rigJob();
    const source = new MemorySource();
    source.root = () => Promise.reject(new HoldfastError("source_failed", "The disk is gone."));
    await expect(rig.backUp(source)).rejects.toThrow("The disk is gone.");
    await rig.settle();
    expect((await rig.api.listRuns(rig)).items).toMatchObject([
      { status: "failed", error: "The disk is gone." },
    ]);
    expect(await rig.tasks()).toMatchObject([{ kind: "cleanup", status: "done" }]);
    expect(await rig.getJob()).toMatchObject({ health: "failing", snapshot_count: 0 });
    await rig.backUp();
    expect((await rig.getJob()).health).toBe("ok");
    rig.jump(8 * DAY);
    expect((await rig.getJob()).health).toBe("overdue");
  });

  it("belongs to whoever started it", async () => {
    const rig = await rigJob();
    const { run_id } = await rig.api.startRun({ params: rig.params, body: {} });
    const other = rig.hub.api((await rig.owner.token(["backup"])).token);
    await expect(other.abortRun({ ...rig.of(run_id), body: { status: "failed" } })).rejects.toMatchObject({
      code: "forbidden",
    });
  });

  it("is dated only with the scope manage", async () => {
    const rig = await rigJob();
    const api = rig.hub.api((await rig.owner.token(["backup"])).token);
    await expect(rig.backUp(undefined, { api, timeAt: 1000 })).rejects.toMatchObject({
      code: "insufficient_scope",
    });
    const { run_id } = await rig.backUp(undefined, { timeAt: 1000 });
    expect(await rig.snapshot(run_id)).toMatchObject({ started_at: 1000, ended_at: 1000 });
  });
});

describe("a backup that was killed", () => {
  it("shows no snapshot, and the next one sends only the rest", async () => {
    const rig = await rigJob();
    const tree = { big: seededBytes(34 * MIB) };
    const killed = await killedBackup(rig, tree, 2);
    await rig.advance(2 * DAY);
    expect(await rig.present()).toEqual([]);
    expect((await rig.api.getRun(rig.of(killed))).status).toBe("interrupted");

    const { run_id, summary } = await rig.backUp(tree);
    expect(summary.transfer_bytes).toBeLessThan(19 * MIB);
    await rig.settle();
    expect(await rig.tasks()).toMatchObject([{ kind: "cleanup", run_id: killed, status: "done" }]);
    await rig.expectRestores(run_id);
  });

  it("is closed as soon as a later run has backed up the same folder", async () => {
    const rig = await rigJob();
    const killed = await killedBackup(rig, { a: "old" }, 1);
    const { run_id } = await rig.backUp({ a: "new" });
    await rig.delete(run_id);
    await rig.settle();
    expect((await rig.api.getRun(rig.of(killed))).status).toBe("interrupted");
    expect(await rig.getJob()).toMatchObject({ last_run_status: "succeeded" });
    expect(await rig.storedBytes()).toBe(0);
  });

  it("is cleaned up when nobody resumes it, unless a person ignores the task", async () => {
    const rig = await rigJob();
    await killedBackup(rig, { a: seededBytes(1000) }, 1);
    await rig.advance(RUN_LEASE + 1);
    const [{ id: task_id, actions }] = await rig.tasks({ kind: "cleanup", status: ["queued"] });
    expect(actions).toEqual(["retry-now", "ignore"]);
    const act = (action) => rig.api.actOnTask({ params: { ...rig.params, task_id }, body: { action } });
    await act("ignore");
    await rig.advance(RESUME_WINDOW);
    expect(await rig.storedBytes()).toBeGreaterThan(1000);
    await act("unignore");
    await rig.settle();
    expect(await rig.storedBytes()).toBe(0);
    const { items } = await rig.api.listTaskEvents({ params: { ...rig.params, task_id } });
    expect(items.map((event) => event.kind)).toEqual(["queued", "ignored", "unignore", "attempt", "done"]);
  });
});

describe("a chunk that a run was told is stored", () => {
  const tree = { shared: seededBytes(200_000) };

  /** Backs up `tree` again, and deletes the only other snapshot between the lookup and the commit. */
  async function raceWithDelete(sleep) {
    const rig = await rigJob();
    const cacheStorage = memoryCache();
    const source = new MemorySource(tree);
    const first = await rig.backUp(source, { cacheStorage });
    const refusals = [];
    let commits = 0;
    const api = rig.intercept({
      async commitRun(call) {
        if (commits++ === 0) {
          await rig.delete(first.run_id);
          await rig.advance(sleep);
        }
        return call().catch((error) => {
          refusals.push(error);
          throw error;
        });
      },
    });
    const second = await rig.backUp(source, { api, cacheStorage });
    await rig.advance(2 * RESUME_WINDOW);
    await rig.expectRestores(second.run_id);
    return { refusals, sent: second.summary.transfer_bytes };
  }

  it("is held for the run's lease", async () => {
    expect(await raceWithDelete(RUN_LEASE - 5)).toEqual({ refusals: [], sent: 0 });
  });

  it("is sent again when the client sleeps until it is collected", async () => {
    const { refusals, sent } = await raceWithDelete(RUN_LEASE + RESUME_WINDOW + 5);
    expect(refusals).toMatchObject([
      { code: "blocks_missing", details: { missing: [expect.any(String), expect.any(String)] } },
    ]);
    expect(sent).toBeGreaterThan(200_000);
  });
});

describe("a commit", () => {
  it("shows no snapshot before its manifest is stored, and the alarm finishes it after a crash", async () => {
    const rig = await rigJob();
    let runId = "";
    rig.faults.on("put", async (call) => {
      rig.restart();
      return call();
    });
    await expect(rig.backUp({ a: "kept" }, { onStart: (id) => (runId = id) })).rejects.toMatchObject({
      code: "internal",
    });
    expect(await rig.present()).toEqual([]);
    await rig.advance(2 * RESUME_WINDOW);
    expect(await rig.present()).toEqual([runId]);
    expect(await rig.read(runId, (reader) => reader.find("a"))).toMatchObject({ size: 4 });
  });

  it.each([
    ["put", storeFailure("network", "No route.")],
    ["catalog", new Error("D1 is busy.")],
  ])("succeeds once when its %s works but reports a failure", async (name, error) => {
    const rig = await rigJob();
    let commits = 0;
    const api = rig.intercept({
      commitRun(call) {
        if (commits++ === 0) rig.faults.on(name, (write) => write().then(() => Promise.reject(error)));
        return call();
      },
    });
    const { run_id } = await rig.backUp(undefined, { api, patienceMs: 1000 });
    expect(commits).toBe(2);
    expect(await rig.present()).toEqual([run_id]);
    expect(await rig.getJob()).toMatchObject({ snapshot_count: 1, stored_bytes: await rig.storedBytes() });
  });

  it("can name its blocks through holds, which must be its own and still there", async () => {
    const rig = await rigJob();
    const api = rig.intercept({
      async commitRun(_, { params, body }) {
        const { hold_id } = await rig.api.holdBlocks({ params, body: { block_ids: body.block_ids } });
        const commit = (hold_ids) =>
          rig.api.commitRun({ params, body: { ...body, block_ids: [], hold_ids } });
        await expect(commit([])).rejects.toThrow(/^root: /);
        await expect(commit([hold_id, hold_id + 100])).rejects.toMatchObject({ code: "lease_expired" });
        return commit([hold_id]);
      },
    });
    const { run_id } = await rig.backUp(undefined, { api });
    await rig.delete((await rig.backUp()).run_id);
    await rig.settle();
    await rig.expectRestores(run_id);
  });
});

describe("old runs", () => {
  it("are forgotten with their logs, but never while their data exists", async () => {
    const rig = await rigJob({ run_retention_days: 10 });
    const [kept, deleted] = await rig.backdated([0, 0]);
    await rig.delete(deleted);
    const ignored = await killedBackup(rig, { a: "left over" }, 1);
    await rig.advance(RUN_LEASE + 1);
    const [cleanup] = await rig.tasks({ kind: "cleanup" });
    await rig.api.actOnTask({ params: { ...rig.params, task_id: cleanup.id }, body: { action: "ignore" } });
    await rig.advance(9 * DAY);
    expect((await rig.api.listRuns(rig)).items).toHaveLength(3);

    await rig.advance(3 * DAY);
    expect((await rig.api.listRuns(rig)).items.map((run) => run.id)).toEqual([ignored, kept]);
    await expect(rig.snapshot(deleted)).rejects.toMatchObject({ code: "not_found" });
    const owners = await env.DB.prepare("select distinct owner_id from events where job_id = ?")
      .bind(rig.job.id)
      .raw();
    expect(owners.flat().sort()).toEqual([kept, ignored, cleanup.id]);
    await rig.expectRestores(kept);
  });
});
