import { env } from "cloudflare:workers";
import { describe, expect, it } from "vitest";
import { lockWithPassphrase } from "../../../core/crypto/key-file.ts";
import { STRAGGLER_WAIT } from "../../../core/margins.ts";
import { storeFailure } from "../../../core/stores/store.ts";
import { quickScrypt } from "../../../core/testing/primitives.ts";
import { HOUR } from "../../../core/time.ts";
import { addNode, onNode } from "../testing/nodes.ts";
import { rigJob } from "../testing/rig.ts";

const TIMEOUT = storeFailure("network", "No answer.");
const stored = async (rig, key) => (await env.BUCKET.get(rig.prefix + key))?.json();

/** The next such call fails. Gives a function that has it land after all. */
function delay(rig, method) {
  let land = () => {};
  rig.faults.on(method, (call) => {
    land = call;
    throw TIMEOUT;
  });
  return () => rig.inside(() => land());
}

describe("a write that lands after it was given up", () => {
  it("does not bring a deleted snapshot's manifest back for good", async () => {
    const rig = await rigJob();
    const land = delay(rig, "put");
    const { run_id } = await rig.backUp(undefined, { patienceMs: 1 });
    await rig.delete(run_id);
    await rig.settle();
    await land();
    expect(await rig.objects()).toHaveLength(1);
    await rig.advance(STRAGGLER_WAIT);
    expect(await rig.objects()).toEqual([]);
  });

  it("does not leave a stale lock, which would block the delete", async () => {
    const rig = await rigJob();
    const { run_id } = await rig.backUp();
    const land = delay(rig, "writeSidecar");
    await rig.api.pinSnapshot(rig.of(run_id));
    await rig.api.unpinSnapshot(rig.of(run_id));
    await land();
    expect(await stored(rig, `${run_id}.meta.json`)).toMatchObject({ locked: true });
    await rig.advance(STRAGGLER_WAIT);
    expect(await stored(rig, `${run_id}.meta.json`)).toMatchObject({ locked: false });
  });

  it("does not bring an old passphrase back", async () => {
    const rig = await rigJob({ encrypted: true });
    const land = delay(rig, "put");
    await rig.backUp(undefined, { patienceMs: 1 });
    const { key } = rig.codec;
    const body = { proof: key.proof, passphrase: await lockWithPassphrase(key, "a new one", quickScrypt) };
    const { encryption } = await rig.api.changeKey({ params: rig.params, body });
    await rig.settle();
    await land();
    expect(await stored(rig, "key.json")).toEqual(rig.job.encryption);
    await rig.advance(STRAGGLER_WAIT);
    expect(await stored(rig, "key.json")).toEqual(encryption);
  });

  it("leaves nothing in a removed folder, and spares a whole copy that was put back", async () => {
    const { rig, disk, run } = await onNode(await rigJob(), { format: "archive_v1" });
    const putBack = await run();
    const keys = await disk.keys();
    const tape = await Promise.all(keys.map((key) => disk.store.get(key)));
    const other = await run();
    for (const id of [putBack, other]) await rig.delete(id);
    await rig.settle();
    for (const [index, key] of keys.entries()) await disk.store.put(key, tape[index]);
    await disk.store.put(`${other}/index.json`, new Uint8Array(1));
    await rig.advance(STRAGGLER_WAIT);
    expect(await disk.keys()).toEqual(keys);
  });
});

describe("a removal that got no answer", () => {
  it("keeps the next replication out of the folder until it can no longer land", async () => {
    const rig = await rigJob();
    const node = await addNode(rig);
    const disk = await node.addTarget();
    await rig.update({ replicas: [{ target_id: disk.id, format: "archive_v1" }] });
    const { run_id } = await rig.backUp();
    const land = delay(rig, "removeCopy");
    const commitRun = () => Promise.reject(storeFailure("config", "It is refused."));
    expect(await node.work({ api: { ...node.api, commitRun } })).toHaveLength(1);
    for (let pass = 0; pass < 2; pass++) {
      rig.jump(HOUR);
      await node.work();
    }
    await land();
    rig.jump(STRAGGLER_WAIT);
    await node.work();
    expect((await rig.snapshot(run_id)).copies.map(({ status }) => status)).toEqual(["present", "present"]);
    expect(await disk.keys()).toContain(`${run_id}/complete.json`);
  });
});
