import { env } from "cloudflare:workers";
import { describe, expect, it } from "vitest";
import { READ_LEASE, TASK_LEASE } from "../../../core/margins.ts";
import { storeFailure } from "../../../core/stores/store.ts";
import { restoredHashes } from "../../../core/testing/memory-destination.ts";
import { DAY, HOUR, MINUTE } from "../../../core/time.ts";
import { rigJob } from "../testing/rig.ts";

async function withSnapshot(settings = {}) {
  const rig = await rigJob(settings);
  const { run_id } = await rig.backUp();
  return {
    rig,
    id: run_id,
    at: { ...rig.of(run_id), body: {} },
    task: async () => (await rig.snapshot(run_id)).delete_task,
    kinds: async () => (await rig.api.listDeleteEvents(rig.of(run_id))).items.map((event) => event.kind),
    audit: async () => (await rig.api.listAudit({ query: rig.params })).items,
  };
}

describe("a delete", () => {
  it("returns at once, runs in the background, and records who, when and why", async () => {
    const { rig, id, kinds } = await withSnapshot();
    expect(await rig.delete(id, { reason: "<old>" })).toMatchObject({ ok: true, outcome: "queued" });
    expect(await rig.snapshot(id)).toMatchObject({
      status: "deleting",
      delete_task: { status: "queued", attempts: 0 },
    });
    await rig.settle();
    expect(await rig.snapshot(id)).toMatchObject({
      status: "deleted",
      restorable: false,
      copies: [
        {
          status: "deleted",
          deleted_at: rig.now,
          deleted_by: "token admin",
          delete_reason: "<old>",
          last_attempt_at: rig.now,
        },
      ],
      delete_task: { status: "done", attempts: 1, next_attempt_at: null, actions: [] },
      events: [{ seq: 1 }, { seq: 2 }, { seq: 3 }],
    });
    expect(await kinds()).toEqual(["queued", "attempt", "done"]);
    expect(await rig.storedBytes()).toBe(0);
    await expect(rig.read(id, restoredHashes)).rejects.toMatchObject({ code: "snapshot_gone" });
  });

  it("makes one task however often it is asked for", async () => {
    const { rig, id, kinds } = await withSnapshot();
    const results = await Promise.all([rig.delete(id), rig.delete(id), rig.delete(id)]);
    expect(results.map((result) => result.outcome).sort()).toEqual([
      "already_queued",
      "already_queued",
      "queued",
    ]);
    await rig.settle();
    expect(await rig.delete(id)).toMatchObject({ ok: true, outcome: "already_gone" });
    expect(await rig.tasks()).toHaveLength(1);
    expect(await kinds()).toEqual(["queued", "attempt", "done"]);
  });

  it("succeeds, as missing, when the copy was already gone", async () => {
    const { rig, id } = await withSnapshot();
    await env.BUCKET.delete(`${rig.prefix}snapshots/${id}.json`);
    await rig.delete(id);
    await rig.settle();
    expect(await rig.snapshot(id)).toMatchObject({ status: "missing", delete_task: { status: "done" } });
    expect(await rig.storedBytes()).toBe(0);
  });

  it("gives a result for each id in bulk", async () => {
    const rig = await rigJob();
    const [plain, pinned, read] = await rig.backdated([3, 2, 1]);
    await rig.api.pinSnapshot(rig.of(pinned));
    await rig.api.takeLease(rig.of(read, { lease_id: "reader" }));
    const { results } = await rig.api.deleteSnapshots({
      params: rig.params,
      body: { run_ids: [plain, pinned, read, "nothing", "latest", plain] },
    });
    expect(results.map((result) => result.error?.code ?? result.outcome)).toEqual([
      "queued",
      "snapshot_pinned",
      "snapshot_in_use",
      "not_found",
      "not_found",
      "already_queued",
    ]);
    await rig.settle();
    expect(await rig.present()).toEqual([pinned, read]);
  });

  it("leaves the catalog before the store, and frees no block until it has finished", async () => {
    const { rig, id } = await withSnapshot();
    const seen = [];
    rig.faults.before("removeCopy", async () =>
      seen.push(await env.DB.prepare("select restorable from snapshots where run_id = ?").bind(id).first()),
    );
    await rig.delete(id);
    await rig.settle();
    expect(seen).toEqual([{ restorable: 0 }]);

    const stuck = await withSnapshot();
    stuck.rig.faults.fail("removeCopy", storeFailure("network", "No route."));
    const before = await stuck.rig.storedBytes();
    await stuck.rig.delete(stuck.id);
    await stuck.rig.advance(30);
    expect(await stuck.rig.storedBytes()).toBe(before);
  });
});

describe("a pin", () => {
  it("refuses a delete, unless an admin forces it, which is audited", async () => {
    const { rig, id, at, audit } = await withSnapshot();
    expect(await rig.api.pinSnapshot(at)).toMatchObject({ pinned_at: rig.now, pinned_by: "token admin" });
    await expect(rig.delete(id)).rejects.toMatchObject({ code: "snapshot_pinned", status: 409 });
    const operator = rig.hub.api((await rig.owner.token(["manage"])).token);
    await expect(operator.deleteSnapshot({ ...at, body: { force: true } })).rejects.toMatchObject({
      code: "insufficient_scope",
    });
    await rig.delete(id, { force: true });
    await rig.settle();
    expect((await rig.snapshot(id)).status).toBe("deleted");
    expect((await audit())[0]).toMatchObject({
      action: "snapshot.force_delete",
      subject: id,
      details: { overrides: "snapshot_pinned" },
    });
  });

  it.each([false, true])("saves a snapshot whose delete (forced: %s) has not run", async (force) => {
    const { rig, id, at } = await withSnapshot();
    await rig.delete(id, { force });
    expect(await rig.api.pinSnapshot(at)).toMatchObject({
      status: "present",
      delete_task: { status: "cancelled" },
    });
    await rig.advance(DAY);
    await rig.expectRestores(id);
  });

  it("is checked again when the delete executes", async () => {
    const { rig, id } = await withSnapshot();
    await rig.delete(id);
    // Past the route, which would cancel the task itself.
    await rig.rows("update snapshots set pinned_at = 1");
    await rig.settle();
    expect(await rig.snapshot(id)).toMatchObject({ status: "present", delete_task: { status: "cancelled" } });
    await rig.expectRestores(id);
  });

  it("saves a snapshot while an attempt is still only looking", async () => {
    const { rig, id, at } = await withSnapshot();
    rig.faults.before("checkRemoval", () => rig.api.pinSnapshot(at));
    await rig.delete(id, { force: true });
    await rig.advance(DAY);
    expect(await rig.snapshot(id)).toMatchObject({
      status: "present",
      delete_task: { status: "cancelled", attempts: 1 },
    });
    expect(await rig.objects(), "a pack, the manifest and the sidecar").toHaveLength(3);
  });

  it("is refused, and never falsely granted, once the delete has begun", async () => {
    const { rig, id, at } = await withSnapshot();
    const answers = [];
    rig.faults.before("removeCopy", async () =>
      answers.push(await rig.api.pinSnapshot(at).catch((error) => error.code)),
    );
    await rig.delete(id);
    await rig.settle();
    expect(answers).toEqual(["snapshot_gone"]);
    expect(await rig.snapshot(id)).toMatchObject({ status: "deleted", pinned_at: null });
  });
});

describe("a reader", () => {
  it("refuses a delete for as long as it reads", async () => {
    const { rig, id } = await withSnapshot();
    await rig.read(id, async () => {
      expect((await rig.snapshot(id)).in_use).toBe(true);
      await expect(rig.delete(id)).rejects.toMatchObject({ code: "snapshot_in_use", status: 409 });
    });
    expect((await rig.delete(id)).outcome).toBe("queued");
  });

  it("that comes after the request holds the delete back, at no cost in attempts", async () => {
    const { rig, id, task, kinds } = await withSnapshot();
    await rig.delete(id);
    const restored = await rig.read(id, async (reader) => {
      await rig.advance(READ_LEASE - 1);
      expect(await task()).toMatchObject({ status: "queued", attempts: 0 });
      return restoredHashes(reader);
    });
    expect(restored).toEqual(rig.expected.get(id));
    await rig.settle();
    expect(await kinds()).toEqual(["queued", "waiting", "attempt", "done"]);
  });

  it("that died needs nobody to remove its lease", async () => {
    const { rig, id } = await withSnapshot();
    await rig.delete(id);
    await rig.api.takeLease(rig.of(id, { lease_id: "dead" }));
    await rig.advance(READ_LEASE);
    expect((await rig.snapshot(id)).status).toBe("deleted");
  });

  it("is told so when a forced delete takes its snapshot", async () => {
    const { rig, id } = await withSnapshot();
    const reading = rig.read(id, async (reader) => {
      await rig.delete(id, { force: true });
      await rig.settle();
      return restoredHashes(reader);
    });
    await expect(reading).rejects.toMatchObject({ code: "snapshot_gone" });
  });
});

describe("the undo window", () => {
  it("keeps the snapshot restorable, and neither force nor retry-now shortens it", async () => {
    const { rig, id, at } = await withSnapshot({ undo_hours: 2 });
    expect((await rig.delete(id, { force: true })).not_before_at).toBe(rig.now + 2 * HOUR);
    await rig.api.retryDelete(at);
    await rig.api.ignoreDelete(at);
    await rig.api.unignoreDelete(at);
    await rig.advance(2 * HOUR - 1);
    expect(await rig.snapshot("latest")).toMatchObject({ run_id: id, status: "deleting", restorable: true });
    await rig.expectRestores(id);
    await rig.advance(1);
    expect((await rig.snapshot(id)).status).toBe("deleted");
  });

  it("lets a delete be cancelled, and asked for again with a new wait and the same log", async () => {
    const { rig, id, at, kinds } = await withSnapshot({ undo_hours: 1 });
    await rig.delete(id, { force: true });
    await rig.api.cancelDelete(at);
    expect(await rig.api.cancelDelete(at)).toMatchObject({ status: "cancelled" });
    await rig.advance(DAY);
    expect(await rig.present()).toEqual([id]);
    await rig.delete(id);
    expect(await rig.tasks()).toMatchObject([
      { status: "queued", force: false, next_attempt_at: rig.now + HOUR },
    ]);
    expect(await kinds()).toEqual(["queued", "cancelled", "queued"]);
  });

  it("is lowered only after the old one has passed", async () => {
    const rig = await rigJob({ undo_hours: 24 });
    const [early, late] = await rig.backdated([2, 1]);
    const job = await rig.api.updateJob({ params: rig.params, body: { undo_hours: 0 } });
    expect(job).toMatchObject({ undo_hours: 0, effective_undo_hours: 24, undo_lowered_at: rig.now + DAY });
    await rig.advance(DAY - 1);
    expect((await rig.delete(early)).not_before_at).toBe(rig.now + DAY);
    await rig.advance(1);
    expect((await rig.delete(late)).not_before_at).toBe(rig.now);
  });
});

describe("a delete that fails", () => {
  it("backs off, shows its error, and succeeds when the store is back", async () => {
    const { rig, id, task, kinds } = await withSnapshot();
    rig.faults.fail("removeCopy", storeFailure("http", "Status 503."), 2);
    await rig.delete(id);
    await rig.settle();
    expect(await rig.snapshot(id)).toMatchObject({
      status: "deleting",
      copies: [{ last_error: "Status 503.", last_attempt_at: rig.now }],
      delete_task: {
        status: "retrying",
        attempts: 1,
        last_error_kind: "http",
        actions: ["retry-now", "ignore"],
      },
    });
    expect((await task()).next_attempt_at - rig.now).toBeGreaterThanOrEqual(MINUTE);
    await rig.advance(10 * MINUTE);
    expect(await rig.snapshot(id)).toMatchObject({ status: "deleted", copies: [{ last_error: null }] });
    expect(await kinds()).toEqual([
      "queued",
      "attempt",
      "retrying",
      "attempt",
      "retrying",
      "attempt",
      "done",
    ]);
  });

  it("is blocked by an auth error, abandoned after 20 attempts, and starts afresh on retry-now", async () => {
    const { rig, id, at, task } = await withSnapshot();
    rig.faults.fail("removeCopy", storeFailure("auth", "Access denied."));
    await rig.delete(id);
    await rig.advance(6 * HOUR - 1);
    expect(await rig.snapshot(id)).toMatchObject({
      status: "error",
      delete_task: { status: "blocked", attempts: 1, last_error_kind: "auth" },
    });
    await expect(rig.api.cancelDelete(at)).rejects.toThrow("has already begun");
    await rig.advance(40 * DAY);
    expect(await task()).toMatchObject({ status: "abandoned", attempts: 20, next_attempt_at: null });

    rig.faults.clear();
    expect(await rig.api.retryDelete(at)).toMatchObject({ status: "queued", attempts: 0 });
    await rig.settle();
    expect(await task()).toMatchObject({ status: "done", attempts: 1 });
    expect(await rig.storedBytes()).toBe(0);
  });

  it("can be ignored, with who and why, and taken up again", async () => {
    const { rig, id, at, task, audit } = await withSnapshot();
    rig.faults.fail("removeCopy", new Error("Something odd."), 1);
    await rig.delete(id);
    await rig.settle();
    expect((await task()).last_error_kind).toBe("unknown");
    const ignored = await rig.api.ignoreDelete({ ...at, body: { reason: "ticket 7" } });
    expect(ignored).toMatchObject({
      status: "ignored",
      ignored_at: rig.now,
      ignored_by: "token admin",
      ignore_reason: "ticket 7",
    });
    await rig.advance(60 * DAY);
    expect(await task()).toMatchObject({ status: "ignored", attempts: 1 });
    await rig.api.unignoreDelete(at);
    await rig.settle();
    expect(await task()).toMatchObject({ status: "done", ignored_by: null });
    expect((await audit()).map((entry) => entry.action).slice(0, 3)).toEqual([
      "delete.unignore",
      "delete.ignore",
      "snapshot.delete",
    ]);
  });

  it("is picked up again when its runner died", async () => {
    const { rig, id, task, kinds } = await withSnapshot();
    rig.faults.on("removeCopy", (call) => call().then(() => rig.restart()));
    await rig.delete(id);
    await rig.advance(TASK_LEASE - 1);
    expect((await task()).status).toBe("running");
    await rig.advance(1);
    expect((await rig.snapshot(id)).status).toBe("deleted");
    expect(await kinds()).toEqual(["queued", "attempt", "lease_expired", "attempt", "done"]);
  });

  it("removes nothing while the catalog cannot be told", async () => {
    const { rig, id } = await withSnapshot();
    await rig.delete(id);
    rig.faults.fail("catalog", new Error("D1 is down."));
    await rig.advance(10 * MINUTE);
    expect((await rig.snapshot(id)).restorable).toBe(true);
    expect(await rig.objects()).toHaveLength(2);
    rig.faults.clear();
    await rig.advance(DAY);
    expect((await rig.snapshot(id)).status).toBe("deleted");
  });
});
