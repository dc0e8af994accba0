import { env } from "cloudflare:workers";
import { describe, expect, it } from "vitest";
import { storeFailure } from "../../../core/stores/store.ts";
import { HOUR } from "../../../core/time.ts";
import { onNode } from "../testing/nodes.ts";
import { rigJob } from "../testing/rig.ts";

async function withTwoCopies() {
  const site = await onNode(await rigJob(), { format: "archive_v1", replicas: [{ target_id: "hosted" }] });
  return { ...site, id: await site.run() };
}

describe("a pin on a snapshot with two copies", () => {
  it("does not lock the one whose removal has begun", async () => {
    const { rig, id } = await withTwoCopies();
    rig.faults.fail("removeCopy", storeFailure("network", "It is down."), 1);
    await rig.delete(id, { target_id: "hosted" });
    await rig.settle();
    await rig.api.pinSnapshot(rig.of(id));
    await rig.advance(HOUR);
    expect((await rig.snapshot(id)).copies.map(({ status }) => status)).toEqual(["present", "deleted"]);
  });

  it("locks both when a scan takes it from one", async () => {
    const { rig, id, disk } = await withTwoCopies();
    const keys = await disk.keys();
    const tape = await Promise.all(keys.map((key) => disk.store.get(key)));
    await rig.delete(id, { target_id: disk.id });
    await rig.settle();
    for (const [index, key] of keys.entries()) await disk.store.put(key, tape[index]);
    await disk.store.put(`${id}.meta.json`, new TextEncoder().encode('{"locked": true}'));
    await rig.api.scanJob({ params: rig.params, body: {} });
    await rig.settle();
    expect(await (await env.BUCKET.get(`${rig.prefix}${id}.meta.json`)).json()).toMatchObject({
      locked: true,
    });
  });
});
