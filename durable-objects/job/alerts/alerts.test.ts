import { env } from "cloudflare:workers";
import { beforeEach, describe, expect, it, vi } from "vitest";
import { MAX_TASK_ATTEMPTS } from "../../../core/margins.ts";
import { storeFailure } from "../../../core/stores/store.ts";
import { DAY, HOUR, MINUTE } from "../../../core/time.ts";
import { onNode } from "../testing/nodes.ts";
import { rigJob } from "../testing/rig.ts";
import { raiseAlert } from "./raise.ts";

/** In place of the network: what each path has received, and how it answers. */
const received = new Map();
const answers = new Map();
beforeEach(() => {
  vi.spyOn(globalThis, "fetch").mockImplementation(async (url, { headers, body }) => {
    const { pathname } = new URL(url);
    received.get(pathname)?.push({ id: headers["webhook-id"], ...JSON.parse(body) });
    return (await answers.get(pathname)?.()) ?? new Response();
  });
});

async function addWebhook(rig, settings = {}) {
  const path = `/${crypto.randomUUID()}`;
  received.set(path, []);
  const { id } = await rig.api.createWebhook({
    body: { name: path, url: `https://hooks.example.com${path}`, ...settings },
  });
  const params = { webhook_id: id };
  const deliveries = async () => (await rig.api.listDeliveries({ params })).items;
  return {
    params,
    deliveries,
    received: received.get(path),
    answer: (answer) => answers.set(path, answer),
    /** What has arrived, once nothing more is on its way. */
    async kinds() {
      await vi.waitFor(async () => {
        await rig.settle();
        expect((await deliveries()).filter(({ status }) => status !== "delivered")).toEqual([]);
      }, 20_000);
      return received.get(path).map(({ type }) => type);
    },
  };
}

async function watchedJob(settings = {}) {
  const rig = await rigJob({ isolated: true, ...settings });
  // The job's object begins with its first change.
  await rig.update({ run_retention_days: 100 });
  return { rig, hook: await addWebhook(rig) };
}

const raise = (rig) =>
  rig.inside(({ context }) => context.transact(() => raiseAlert(context, "damage", "A pack.")));

async function afterAttempt(rig, hook, attempts) {
  return vi.waitFor(async () => {
    await rig.settle();
    const [delivery] = await hook.deliveries();
    expect(delivery?.attempts).toBe(attempts);
    return delivery;
  }, 20_000);
}

describe("one alert is raised", () => {
  it("for a run that fails or falls silent, and none for one that is cancelled", async () => {
    const { rig, hook } = await watchedJob();
    const start = async () => (await rig.api.startRun({ params: rig.params, body: {} })).run_id;
    const [failed, cancelled, silent] = [await start(), await start(), await start()];
    const fail = (id) => rig.api.abortRun({ ...rig.of(id), body: { status: "failed", error: "Disk gone." } });
    await fail(failed);
    await fail(failed);
    await rig.api.abortRun({ ...rig.of(cancelled), body: { status: "cancelled" } });
    await rig.advance(10 * MINUTE);
    await fail(silent);
    expect(await hook.kinds()).toEqual(["run_failed", "run_failed"]);
    expect(hook.received.map(({ data }) => data)).toMatchObject([
      { job_name: rig.job.name, run_id: failed, message: "The backup failed: Disk gone." },
      { run_id: silent, url: `https://hub.example.com/jobs/${rig.job.id}/runs?run=${silent}` },
    ]);
  });

  it("for a replication, however often it is retried", async () => {
    const { rig, hook } = await watchedJob();
    const { run } = await onNode(rig, { replicas: [{ target_id: "hosted" }] });
    rig.faults.fail("copyBlocks", storeFailure("network", "Down."));
    await run();
    await rig.advance(10 * MINUTE);
    expect((await rig.runs({ kind: "replication" })).length).toBeGreaterThan(2);
    expect(await hook.kinds()).toEqual(["run_failed"]);
  });

  it("each time that a job becomes overdue, with no request and across a restart", async () => {
    const { rig, hook } = await watchedJob({ overdue_after_hours: 2 });
    await rig.backUp();
    await rig.advance(2 * HOUR - MINUTE);
    expect(await hook.kinds()).toEqual([]);
    await rig.advance(2 * MINUTE);
    expect(await hook.kinds()).toEqual(["job_overdue"]);
    rig.restart();
    await rig.advance(2 * DAY);
    await rig.backUp();
    await rig.advance(HOUR);
    expect(await hook.kinds()).toEqual(["job_overdue"]);
    await rig.advance(2 * HOUR);
    expect(await hook.kinds()).toEqual(["job_overdue", "job_overdue"]);
  });

  it("for a scheduled job whose node never came", async () => {
    const { rig, hook } = await watchedJob();
    (await onNode(rig, { snapmgmt: { type: "plain", schedule: "0 * * * *" } })).node.disconnect();
    await rig.advance(2 * HOUR + MINUTE);
    expect(await hook.kinds()).toEqual(["job_overdue"]);
    expect((await rig.getJob()).health).toBe("overdue");
  });

  it("for a suspect snapshot, and for retention that waits, only at the webhooks that want them", async () => {
    const { rig, hook } = await watchedJob({ overdue_after_hours: null });
    const choosy = await addWebhook(rig, { events: ["approval_needed"] });
    const off = await addWebhook(rig, { enabled: false });
    const stranger = (await watchedJob()).hook;
    await rig.backdated([8, 7, 6, 5, 4, 3, 2, 1]);
    await rig.api.setRetention({ params: rig.params, body: { keep_last: 1 } });
    await rig.backUp({});
    await hook.kinds();
    await rig.advance(3 * HOUR);
    expect(await hook.kinds()).toEqual(["snapshot_suspect", "approval_needed"]);
    expect(await choosy.kinds()).toEqual(["approval_needed"]);
    expect([...off.received, ...stranger.received]).toEqual([]);
  });

  it("when a target's deletes are blocked, and one when they are given up", async () => {
    const { rig, hook } = await watchedJob({ overdue_after_hours: null });
    const run_ids = await rig.backdated([2, 1]);
    rig.faults.fail("checkRemoval", storeFailure("auth", "Wrong key."));
    await rig.api.deleteSnapshots({ params: rig.params, body: { run_ids } });
    expect(await hook.kinds()).toEqual(["delete_blocked"]);
    await rig.advance(30 * DAY);
    expect(await hook.kinds()).toEqual(["delete_blocked", "delete_abandoned"]);
  });

  it("only if its transaction is stored", async () => {
    const { rig, hook } = await watchedJob();
    const rolledBack = ({ context }) =>
      context.transact(() => {
        raiseAlert(context, "damage", "A pack.");
        throw new Error("Rolled back.");
      });
    await expect(rig.inside(rolledBack)).rejects.toThrow("Rolled back.");
    await raise(rig);
    expect(await hook.kinds()).toEqual(["damage"]);
  });
});

describe("a delivery", () => {
  it("keeps its id over retries and a crash in mid-attempt", async () => {
    const { rig, hook } = await watchedJob();
    hook.answer(() => new Response("Cannot POST /the-secret-path", { status: 500 }));
    await raise(rig);
    const first = await afterAttempt(rig, hook, 1);
    expect(first).toMatchObject({ status: "pending", last_error: "hooks.example.com answered HTTP 500." });
    hook.answer(() => rig.restart());
    await rig.advance(first.next_attempt_at - rig.now);
    await vi.waitFor(() => expect(hook.received).toHaveLength(2), 20_000);
    hook.answer(undefined);
    await rig.advance(3 * MINUTE);
    await hook.kinds();
    expect(hook.received.map(({ id }) => id)).toEqual([first.id, first.id, first.id]);
    expect(await rig.rows("select * from deliveries")).toEqual([]);
  });

  it("is given up in the end, and dropped with its webhook", async () => {
    const { rig, hook } = await watchedJob();
    hook.answer(() => Promise.reject(new Error("Cannot load /the-secret-path")));
    await raise(rig);
    for (let attempts = 1; attempts < MAX_TASK_ATTEMPTS; attempts++)
      rig.jump((await afterAttempt(rig, hook, attempts)).next_attempt_at - rig.now);
    expect(await afterAttempt(rig, hook, MAX_TASK_ATTEMPTS)).toMatchObject({
      status: "failed",
      last_error: expect.not.stringContaining("secret"),
    });

    await raise(rig);
    await afterAttempt(rig, hook, 1);
    await rig.api.deleteWebhook({ params: hook.params });
    await rig.advance(2 * MINUTE);
    await vi.waitFor(async () => expect(await rig.rows("select * from deliveries")).toEqual([]), 20_000);
    await rig.settle();
    const left = env.DB.prepare("select id from deliveries where webhook_id = ?").bind(
      hook.params.webhook_id,
    );
    expect(await left.first()).toBeNull();
    expect(hook.received).toHaveLength(MAX_TASK_ATTEMPTS + 1);
  });

  it("that hangs holds up neither another webhook nor a delete", async () => {
    const { rig, hook: dead } = await watchedJob();
    const alive = await addWebhook(rig);
    const { run_id } = await rig.backUp();
    let isHanging = true;
    dead.answer(async () => {
      while (isHanging) await scheduler.wait(20);
    });
    await raise(rig);
    await raise(rig);
    await rig.delete(run_id);
    expect(await alive.kinds()).toEqual(["damage", "damage"]);
    expect((await rig.snapshot(run_id)).status).toBe("deleted");
    expect(dead.received).toHaveLength(1);
    isHanging = false;
    expect(await dead.kinds()).toEqual(["damage", "damage"]);
  });
});
