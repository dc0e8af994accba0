import { env } from "cloudflare:workers";
import { describe, expect, it } from "vitest";
import { routes } from "../../../core/api/routes/index.ts";
import { contentsOnClient } from "../../../core/browse/on-client.ts";
import { lockWithPassphrase, unlockKey } from "../../../core/crypto/key-file.ts";
import { storeFailure } from "../../../core/stores/store.ts";
import { MemorySource } from "../../../core/testing/memory-source.ts";
import { codec, newKey, quickScrypt, seededBytes } from "../../../core/testing/primitives.ts";
import { DAY, HOUR } from "../../../core/time.ts";
import { addNode } from "../testing/nodes.ts";
import { rigJob } from "../testing/rig.ts";

const storedKeyFile = async (rig) => (await env.BUCKET.get(`${rig.prefix}key.json`))?.json();

describe("an encrypted job", () => {
  it("is pruned, compacted and replicated by a hub without the key, and leaves nothing when deleted", async () => {
    const rig = await rigJob({ encrypted: true });
    const disk = await (await addNode(rig)).addTarget();
    await rig.update({ replicas: [{ target_id: disk.id }] });
    const source = new MemorySource({ gone: seededBytes(4_000_000, 1), kept: seededBytes(1_500_000, 2) });
    const first = await rig.backUp(source);
    source.delete("gone");
    const { run_id } = await rig.backUp(source);
    await rig.delete(first.run_id);
    await rig.advance(DAY);
    expect((await rig.snapshot(run_id)).copies.map(({ status }) => status)).toEqual(["present", "present"]);
    expect((await rig.objects()).reduce((sum, { size }) => sum + size, 0)).toBeLessThan(3_000_000);
    expect(await disk.keys()).toContain("key.json");
    await rig.delete(run_id, { target_id: "hosted" });
    await rig.advance(HOUR);
    await rig.expectRestores(run_id);

    await rig.api.deleteJob({ params: rig.params, body: { snapshots: "delete" } });
    await rig.advance(3 * DAY);
    expect([(await rig.getJob()).status, await rig.objects(), await disk.keys()]).toEqual([
      "deleted",
      [],
      [],
    ]);
  });

  it("takes no plain backup and no other format, and its plain-text routes say so", async () => {
    const rig = await rigJob({ encrypted: true });
    const { run_id } = await rig.backUp();
    for (const other of [codec, (await newKey()).codec])
      await expect(rig.backUp(undefined, { codec: other })).rejects.toMatchObject({ code: "job_encrypted" });
    const unsealed = rig.intercept({
      commitRun: (_, { body, ...rest }) => rig.api.commitRun({ ...rest, body: { ...body, seal: undefined } }),
    });
    await expect(rig.backUp(undefined, { api: unsealed })).rejects.toThrow("seal: must be given");
    const target_id = (await (await addNode(rig)).addTarget()).id;
    for (const body of [
      { target_id, format: "archive_v1" },
      { replicas: [{ target_id, format: "raw_tree_v1" }] },
    ])
      await expect(rig.update(body)).rejects.toThrow("takes only chunked_v1");

    const names = Object.keys(routes).filter((name) => routes[name].needsPlainText);
    expect(names).toEqual(
      expect.arrayContaining(["listEntries", "downloadZip", "exportPackage", "importArchive"]),
    );
    for (const name of names)
      await expect(rig.api[name](rig.of(run_id, { list_id: "x" })), name).rejects.toMatchObject({
        code: "job_encrypted",
      });
  });

  it("is not fooled by a hub that swaps snapshots or asks for a plain format", async () => {
    const rig = await rigJob({ encrypted: true });
    const [old, fresh] = [await rig.backUp(), await rig.backUp()];
    const { root, seal } = await rig.snapshot(old.run_id);
    for (const [lie, complaint] of [
      [{ root }, "not authentic"],
      [{ root, seal }, "not authentic"],
      [{ root, seal, run_id: old.run_id }, "was asked for"],
    ]) {
      const lying = rig.intercept({ takeLease: async (call) => ({ ...(await call()), ...lie }) });
      await expect(rig.read(fresh.run_id, (reader) => reader.root(), lying)).rejects.toThrow(complaint);
    }
    const asking = rig.intercept({
      startRun: (call) => call().then((run) => ({ ...run, copy: { ...run.copy, format: "raw_tree_v1" } })),
      putRunObject: () => expect.unreachable(),
    });
    await expect(rig.backUp(undefined, { api: asking })).rejects.toMatchObject({ code: "job_encrypted" });
  });

  it("changes its passphrase only for one who has the key, and on the target too", async () => {
    const rig = await rigJob({ encrypted: true });
    await rig.backUp();
    const { key } = rig.codec;
    const passphrase = await lockWithPassphrase(key, "a new one", quickScrypt);
    const change = (proof) => rig.api.changeKey({ params: rig.params, body: { proof, passphrase } });
    await expect(change((await newKey()).key.proof)).rejects.toMatchObject({ code: "forbidden" });
    expect(await storedKeyFile(rig)).toEqual(rig.job.encryption);

    rig.faults.fail("put", storeFailure("network", "It is down."), 1);
    const { encryption } = await change(key.proof);
    await rig.advance(HOUR);
    expect(encryption).toEqual({ ...rig.job.encryption, passphrase, changed_at: expect.any(Number) });
    expect(await unlockKey(await storedKeyFile(rig), "a new one", quickScrypt)).toEqual(key);
  });

  it("is searched on the client, page by page, also among snapshots of one second", async () => {
    const rig = await rigJob({ encrypted: true });
    const ids = await rig.backdated([30, 20, 20, 20, 10]);
    const contents = contentsOnClient({
      api: rig.api,
      codec: rig.codec,
      jobId: rig.job.id,
      clock: rig.clock,
    });
    const found = [];
    for (let cursor: string | undefined; cursor !== null; ) {
      const page = await contents.findEntries({
        params: rig.params,
        query: { pattern: "file", limit: 1, cursor },
      });
      found.push(...page.items.map(({ snapshot }) => snapshot.run_id));
      cursor = page.next_cursor;
    }
    expect(found).toEqual(ids.toReversed());
  });
});
