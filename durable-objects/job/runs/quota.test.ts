import { zipSync } from "fflate";
import { describe, expect, it, vi } from "vitest";
import { seededBytes } from "../../../core/testing/primitives.ts";
import { HOUR } from "../../../core/time.ts";
import { onNode } from "../testing/nodes.ts";
import { rigJob } from "../testing/rig.ts";

const KB = 1000;
const EXCEEDED = { code: "quota_exceeded" };
const data = (size, seed) => ({ [`file ${seed}`]: seededBytes(size, seed) });
const setQuota = (rig, quota_bytes) => rig.api.setQuota({ body: { quota_bytes } });
const used = async (rig) => (await rig.api.getLimits()).hosted_bytes;

async function limitedJob(quota) {
  const rig = await rigJob({ isolated: true });
  await setQuota(rig, quota);
  return rig;
}

describe("at the quota", () => {
  it("a backup fails and leaves nothing, while the rest works", async () => {
    const rig = await limitedJob(250 * KB);
    const { run_id } = await rig.backUp(data(100 * KB, 1));
    const before = await rig.storedBytes();
    const tooMuch = { ...data(100 * KB, 2), ...data(100 * KB, 3) };
    await expect(rig.backUp(tooMuch, { patienceMs: HOUR * 1000 })).rejects.toMatchObject(EXCEEDED);
    await rig.settle();
    expect(await rig.present()).toEqual([run_id]);
    expect((await rig.runs())[0]).toMatchObject({
      status: "failed",
      error: expect.stringContaining("quota is 250 kB"),
    });
    expect([await rig.storedBytes(), await used(rig)]).toEqual([before, before]);

    await rig.expectRestores(run_id);
    await rig.delete(run_id);
    await rig.settle();
    await rig.expectRestores((await rig.backUp(tooMuch)).run_id);
    expect(await used(rig)).toBe(await rig.storedBytes());
  });

  it("a commit is refused too, and the packs that were sent go at once", async () => {
    const rig = await limitedJob(null);
    const api = rig.intercept({ commitRun: (call) => setQuota(rig, 50 * KB).then(call) });
    await expect(rig.backUp(data(100 * KB, 1), { api })).rejects.toMatchObject(EXCEEDED);
    expect(await used(rig)).toBeGreaterThan(100 * KB);
    await rig.settle();
    expect([await rig.objects(), await used(rig)]).toEqual([[], 0]);
  });

  it("a repeat of a commit that succeeded still gets its answer", async () => {
    const rig = await limitedJob(null);
    const api = rig.intercept({
      commitRun: (call) =>
        call()
          .then(() => setQuota(rig, 0))
          .then(call),
    });
    await rig.expectRestores((await rig.backUp(undefined, { api })).run_id);
  });

  it("other jobs count, and an import is refused too", async () => {
    const rig = await limitedJob(150 * KB);
    await rig.backUp(data(100 * KB, 1));
    const params = { job_id: (await rig.api.createJob({ body: { name: "second" } })).id };
    const body = zipSync(data(100 * KB, 2));
    await expect(rig.api.importArchive({ params, body })).rejects.toMatchObject(EXCEEDED);
    await setQuota(rig, 250 * KB);
    await rig.api.importArchive({ params, body });
  });

  it("the other jobs are summed for a run's first pack and for its commit, not for each pack", async () => {
    const rig = await limitedJob(100_000 * KB);
    await rig.backUp();
    const sums = await rig.inside(({ context }) => vi.spyOn(context.services, "allowance"));
    let last = Promise.resolve();
    const oneByOne = (call) => {
      last = last.then(call);
      return last;
    };
    await rig.backUp(data(11_500 * KB, 1), { api: rig.intercept({ uploadPack: oneByOne }) });
    expect((await rig.objects()).filter(({ key }) => key.includes("/packs/")).length).toBeGreaterThan(2);
    expect(sums).toHaveBeenCalledTimes(2);
  });

  it("an external target takes backups, and their hosted replicas wait for room", async () => {
    const { rig, run } = await onNode(await limitedJob(0), { replicas: [{ target_id: "hosted" }] });
    const id = await run();
    expect((await rig.getJob()).replication_error).toContain("quota");
    expect([await rig.objects(), await used(rig)]).toEqual([[], 0]);
    await setQuota(rig, null);
    await rig.advance(HOUR);
    expect((await rig.snapshot(id)).copies.map(({ status }) => status)).toEqual(["present", "present"]);
  });

  it("compaction still frees space", async () => {
    const rig = await limitedJob(null);
    const kept = data(1500 * KB, 1);
    const { run_id } = await rig.backUp({ ...kept, ...data(6000 * KB, 2) });
    const newer = await rig.backUp(kept);
    await setQuota(rig, 0);
    await rig.delete(run_id);
    await rig.advance(2 * HOUR);
    expect(await used(rig)).toBeLessThan(3500 * KB);
    await rig.expectRestores(newer.run_id);
  });
});
