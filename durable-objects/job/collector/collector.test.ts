import { env } from "cloudflare:workers";
import { describe, expect, it } from "vitest";
import { HoldfastError } from "../../../core/errors.ts";
import { decodePackTable, encodePack } from "../../../core/format/pack.ts";
import { PACK_TOMBSTONE, RUN_LEASE, UPLOAD_GRACE } from "../../../core/margins.ts";
import { storeFailure } from "../../../core/stores/store.ts";
import { restoredHashes } from "../../../core/testing/memory-destination.ts";
import { MemorySource, memoryCache } from "../../../core/testing/memory-source.ts";
import { codec, seededBytes } from "../../../core/testing/primitives.ts";
import { DAY } from "../../../core/time.ts";
import { rigJob } from "../testing/rig.ts";
import { BlockCollector } from "./block-collector.ts";

const MIB = 1024 * 1024;
const SHARED = { "a-shared": seededBytes(1.5 * MIB, 1) };

/** One pack, of which `second` uses less than half. */
async function mostlyDeadPack() {
  const rig = await rigJob();
  const first = (await rig.backUp({ ...SHARED, "b-only-first": seededBytes(5 * MIB, 2) })).run_id;
  const [pack] = (await rig.objects()).filter((object) => object.key.includes("/packs/"));
  const second = (await rig.backUp(SHARED)).run_id;
  await rig.delete(first);
  return { rig, second, packKey: pack.key };
}

describe("collection", () => {
  it("frees what only the deleted snapshot used, by rewriting a mostly dead pack", async () => {
    const { rig, second, packKey } = await mostlyDeadPack();
    await rig.settle();
    expect(await rig.storedBytes()).toBeLessThan(3 * MIB);
    expect(await env.BUCKET.head(packKey)).toBeNull();
    await rig.expectRestores(second);

    await rig.delete(second);
    await rig.advance(PACK_TOMBSTONE);
    expect(await rig.storedBytes()).toBe(0);
    for (const table of ["packs", "blocks", "chunks", "holds", "outbox"])
      expect(await rig.rows(`select * from ${table}`)).toEqual([]);
  });

  it("rewrites a pack that arrives mostly with blocks that the job has", async () => {
    const rig = await rigJob();
    const api = rig.intercept({
      async uploadPack(call, { params, body }) {
        const known = decodePackTable(body, body.length).map((block) => ({
          ...block,
          bytes: body.slice(block.offset, block.offset + block.length),
        }));
        const early = encodePack(known.filter(({ kind }) => kind === "data"));
        await rig.api.uploadPack({ params: { ...params, hash: codec.sha256(early) }, body: early });
        return call();
      },
    });
    const { run_id } = await rig.backUp({ file: seededBytes(100_000) }, { api });
    await rig.settle();
    expect(await rig.storedBytes()).toBeLessThan(110_000);
    await rig.expectRestores(run_id);
  });

  it("counts no doomed pack among the bytes that excuse dead ones", async () => {
    const rig = await rigJob();
    const doomed = await rig.backUp({ other: seededBytes(8 * MIB, 3) });
    const first = await rig.backUp({ a: seededBytes(MIB, 1), b: seededBytes(400_000, 2) });
    await rig.backUp({ a: seededBytes(MIB, 1) });
    const [{ size }] = await rig.rows("select size from packs where size between 1400000 and 1500000");
    rig.faults.fail("delete", storeFailure("network", "It is down."), 1);
    for (const { run_id } of [doomed, first]) await rig.delete(run_id);
    await rig.advance(DAY);
    expect(await rig.storedBytes()).toBeLessThan(size - 300_000);
  });

  it("keeps a job within 1.5 times a fresh backup, over 50 backups that each change 2% of the files", async () => {
    const rig = await rigJob({ retention: { keep_last: 1 } });
    const [files, size, cacheStorage] = [500, 6000, memoryCache()];
    const source = new MemorySource(
      Object.fromEntries(
        Array.from({ length: files }, (_, index) => [`d${index % 10}/f${index}`, seededBytes(size, index)]),
      ),
    );
    const picks = new Uint16Array(seededBytes(1000, 99).buffer);
    const fresh = await rigJob();
    await fresh.backUp(source);
    const limit = 1.5 * (await fresh.storedBytes());
    for (let round = 0; round < 50; round++) {
      for (const [turn, pick] of picks.subarray(round * 10, round * 10 + 10).entries()) {
        source.set(`d${(pick % files) % 10}/f${pick % files}`, seededBytes(size, 1000 + round * 10 + turn));
      }
      await rig.backUp(source, { cacheStorage });
      await rig.settle();
      expect(await rig.storedBytes(), `after backup ${round + 1}`).toBeLessThan(limit);
    }
    await rig.expectRestores((await rig.present())[0]);
  }, 240_000);

  it("frees nothing because a catalog row, a manifest or a pack is missing", async () => {
    const rig = await rigJob();
    const [kept, deleted] = await rig.backdated([2, 1]);
    await env.DB.batch(
      ["snapshots", "copies"].map((table) =>
        env.DB.prepare(`delete from ${table} where run_id = ?`).bind(kept),
      ),
    );
    await env.BUCKET.delete(`${rig.prefix}snapshots/${kept}.json`);
    await env.BUCKET.put(`${rig.prefix}packs/unknown`, "not ours to judge");
    await rig.delete(deleted);
    await rig.advance(10 * DAY);
    await rig.expectRestores(kept);
    expect(await env.BUCKET.head(`${rig.prefix}packs/unknown`)).not.toBeNull();
  });

  it("frees nothing when a hold cannot be read", async () => {
    const { rig } = await mostlyDeadPack();
    await rig.rows("update holds set blocks = x'81' where id = (select max(id) from holds)");
    const blocks = await rig.rows("select id from blocks");
    await rig.advance(60);
    expect(await rig.rows("select id from blocks")).toEqual(blocks);
  });

  it("takes from an altered pack only the blocks that prove good", async () => {
    const { rig, packKey } = await mostlyDeadPack();
    const altered = new Uint8Array(await (await env.BUCKET.get(packKey)).arrayBuffer());
    altered[1000] ^= 1;
    await env.BUCKET.put(packKey, altered);
    await rig.advance(DAY);
    expect(await rig.storedBytes()).toBeGreaterThan(6 * MIB);
    expect(
      await rig.rows("select flaw from blocks join packs on packs.number = pack where is_damaged"),
    ).toEqual([{ flaw: "bad" }]);
  });

  it("goes on after the store failed to delete", async () => {
    const rig = await rigJob();
    await rig.delete((await rig.backUp()).run_id);
    rig.faults.fail("delete", storeFailure("http", "Status 500."), 3);
    await rig.settle();
    expect(await rig.storedBytes()).toBeGreaterThan(0);
    await rig.advance(900);
    expect(await rig.storedBytes()).toBe(0);
  });

  it("keeps its chunk index without row ids", async () => {
    const rig = await rigJob();
    await rig.backUp();
    expect((await rig.rows("select sql from sqlite_master where name = 'chunks'"))[0].sql).toMatch(
      /WITHOUT ROWID$/,
    );
  });
});

describe("a race with collection", () => {
  it("spares a block that a backup takes up between two steps of the sweep", async () => {
    const rig = await rigJob();
    const many = Object.fromEntries(Array.from({ length: 13_000 }, (_, index) => [`a/${index}`, `${index}`]));
    const wanted = { z: seededBytes(50_000) };
    const first = await rig.backUp({ ...many, ...wanted });
    await rig.delete(first.run_id);
    // The delete finishes, and then the collector is stepped by hand.
    await rig.inside(({ context }) => context.records.updateBookkeeping({ collected: 1000 }));
    await rig.settle();
    const collector = await rig.inside(({ context }) => new BlockCollector(context));
    const count = async () => (await rig.rows("select count(*) as count from blocks"))[0].count;
    const before = await count();
    await rig.inside(() => collector.step());
    expect(await count()).toBeLessThan(before);

    const second = await rig.backUp(wanted);
    expect(second.summary.transfer_bytes).toBeLessThan(1000);
    await rig.inside(() => collector.step());
    await rig.advance(DAY);
    await rig.expectRestores(second.run_id);
  });

  it("lets a restore find a block again that was moved after it was located", async () => {
    const { rig, second } = await mostlyDeadPack();
    const refusals = [];
    const api = rig.intercept({
      async readPack(call, { headers }) {
        if (headers.range.startsWith("bytes=23-") && Number(headers.range.split("-")[1]) > MIB)
          await rig.settle();
        return call().catch((error) => {
          refusals.push(error.code);
          throw error;
        });
      },
    });
    expect(await rig.read(second, restoredHashes, api)).toEqual(rig.expected.get(second));
    expect(refusals).toEqual(["not_found"]);
  });

  it("keeps the blocks that a backup takes up while their pack is being rewritten", async () => {
    const { rig, second } = await mostlyDeadPack();
    const during = [];
    rig.faults.before("copyBlocks", async () => {
      during.push(await rig.backUp(SHARED));
      await rig.delete(second);
    });
    await rig.advance(DAY);
    expect(during[0].summary.transfer_bytes).toBe(0);
    expect(await rig.storedBytes()).toBeLessThan(3 * MIB);
    await rig.expectRestores(during[0].run_id);
  });

  it("loses nothing, and leaves no orphan, when the object dies just after writing a new pack", async () => {
    const { rig, second } = await mostlyDeadPack();
    rig.faults.on("copyBlocks", (call) => call().finally(() => rig.restart()));
    await rig.settle();
    await rig.expectRestores(second);
    await rig.advance(UPLOAD_GRACE);
    expect(await rig.storedBytes()).toBeLessThan(3 * MIB);
    await rig.expectRestores(second);
  });
});

describe("an upload that never reached the index", () => {
  /** Announces a real pack, and gives the steps that an upload would take from there. */
  async function stalledUpload() {
    const rig = await rigJob();
    let upload = {};
    const stalled = new HoldfastError("hub_unreachable", "Stalled.");
    const uploadPack = (_, request) => {
      upload = request;
      return Promise.reject(stalled);
    };
    await expect(
      rig.backUp(undefined, { api: rig.intercept({ uploadPack, abortRun: () => Promise.reject(stalled) }) }),
    ).rejects.toBe(stalled);
    const { run_id, hash } = upload.params;
    const [{ starter_id }] = await rig.rows("select starter_id from runs");
    const claim = { runId: run_id, actor: { type: "token", id: starter_id.split("/")[1], label: "" } };
    await rig.inside(({ operations }) => operations.beginUpload(claim, hash));
    return {
      rig,
      land: () => env.BUCKET.put(`${rig.prefix}packs/${hash}`, upload.body),
      index: () =>
        rig.inside(({ operations }) =>
          operations.finishUpload(claim, { hash, size: upload.body.length, blocks: [] }),
        ),
      retry: () => rig.api.uploadPack({ params: upload.params, body: upload.body }),
    };
  }

  it("is swept, but only once it cannot be in flight", async () => {
    const { rig, land } = await stalledUpload();
    await land();
    await rig.advance(UPLOAD_GRACE - 1);
    expect(await rig.objects()).toHaveLength(1);
    await rig.advance(1);
    expect(await rig.objects()).toEqual([]);
  });

  it("cannot use its name again, and is swept a second time if it lands after all", async () => {
    const { rig, land, retry } = await stalledUpload();
    await rig.advance(UPLOAD_GRACE + RUN_LEASE);
    await expect(retry()).rejects.toMatchObject({ code: "pack_retired" });
    await land();
    await rig.advance(PACK_TOMBSTONE);
    expect(await rig.objects()).toEqual([]);
  });

  it("is not indexed while its delete is in flight", async () => {
    const { rig, land, index } = await stalledUpload();
    await land();
    const answers = [];
    rig.faults.before("delete", async () => answers.push(await index().catch((error) => error.message)));
    await rig.advance(UPLOAD_GRACE);
    expect(answers).toEqual([expect.stringContaining("cannot be used again")]);
    expect(await rig.storedBytes()).toBe(0);
  });
});

describe("a pack that is not what it claims", () => {
  async function upload(alter) {
    const rig = await rigJob();
    const uploadPack = async (_, { params, body }) =>
      rig.api.uploadPack({
        params: { ...params, ...(await alter(body)).params },
        body: (await alter(body)).body,
      });
    const error = await rig
      .backUp(undefined, { api: rig.intercept({ uploadPack }) })
      .catch((thrown) => thrown);
    await rig.settle();
    expect(await rig.storedBytes()).toBe(0);
    return error;
  }

  it("is refused when it was altered on the way", async () => {
    const error = await upload((body) => ({
      body: body.map((byte, index) => (index === 40 ? ~byte : byte)),
    }));
    expect(error).toMatchObject({
      code: "invalid_pack",
      message: expect.stringContaining("truncated or altered"),
    });
  });

  it.each([0, 5, -1])("is refused when it is cut at %i, though its hash is right", async (end) => {
    const error = await upload((body) => ({
      body: body.slice(0, end),
      params: { hash: codec.sha256(body.slice(0, end)) },
    }));
    expect(error.code).toBe("invalid_pack");
  });
});
