import { env } from "cloudflare:workers";
import { describe, expect, it } from "vitest";
import { BlockBuilder } from "../../../core/format/block.ts";
import { encodePack } from "../../../core/format/pack.ts";
import { storeFailure } from "../../../core/stores/store.ts";
import { MemorySource, memoryCache } from "../../../core/testing/memory-source.ts";
import { codec, newKey, seededBytes } from "../../../core/testing/primitives.ts";
import { DAY, HOUR } from "../../../core/time.ts";
import { verifyThroughHub } from "../../../core/verify/through-hub.ts";
import { onNode } from "../testing/nodes.ts";
import { rigJob } from "../testing/rig.ts";

const MIB = 1024 * 1024;
/** `a` fills blocks of its own, and `z` lies in a later one. */
const tree = () => new MemorySource({ a: seededBytes(1.2 * MIB), m: seededBytes(MIB, 2), "z/file": "text" });

/** A job, plain or encrypted, with a client that keeps its cache. */
async function setUp(settings = {}) {
  const rig = await rigJob(settings);
  const cacheStorage = memoryCache();
  const client = { api: rig.api, codec: rig.codec, jobId: rig.job.id, clock: rig.clock, patienceMs: 0 };
  return {
    rig,
    client,
    backUp: async (source) => (await rig.backUp(source, { cacheStorage })).run_id,
    verify: (runIds, percent = 100, more = {}) =>
      verifyThroughHub({ ...client, targetId: "hosted", runIds, share: { from: 0, percent }, ...more }),
  };
}

const packKeys = async (rig) =>
  (await rig.objects()).map(({ key }) => key).filter((key) => key.includes("/packs/"));
const pathsOf = ({ snapshots }) => snapshots.map(({ problems }) => problems.map(({ path }) => path));
const damagedIds = async ({ api, params }) =>
  (await api.listSnapshots({ params, query: { damaged: true } })).items.map(({ run_id }) => run_id).reverse();
const flaws = (rig) => rig.rows("select flaw from blocks where flaw is not null");
const logOf = async (rig, { id }) =>
  (await rig.api.listRunEvents(rig.of(id))).items.map(({ message }) => message).join("\n");
const flip = (at) => (bytes) => bytes.fill(~bytes.at(at), at, at + 1);

/** Gives a function that puts the object back. */
async function spoil(key, change = flip(1000)) {
  const bytes = new Uint8Array(await (await env.BUCKET.get(key)).arrayBuffer());
  const changed = change(bytes.slice());
  await (changed ? env.BUCKET.put(key, changed) : env.BUCKET.delete(key));
  return () => env.BUCKET.put(key, bytes);
}

async function verifyOnHub(rig, body = { read_data: true }) {
  await rig.api.verifyJob({ params: rig.params, body });
  await rig.settle();
  return (await rig.runs({ kind: "verify" }))[0];
}

describe.each([{ encrypted: false }, { encrypted: true }])("damage, encrypted: $encrypted", (settings) => {
  it.each([
    ["altered", flip(1000), 100, ["a"]],
    ["missing", () => undefined, 0, [""]],
  ])(
    "in a pack that is %s heals with the next backup, which can then go",
    async (_, change, percent, paths) => {
      const { rig, backUp, verify } = await setUp(settings);
      const source = tree();
      const [first, second] = [await backUp(source), await backUp(source)];
      await spoil((await packKeys(rig))[0], change);
      const found = await verify([second], percent);
      expect([pathsOf(found), found.damaged_packs.length]).toEqual([[paths], 1]);
      expect(await damagedIds(rig)).toEqual([first, second]);
      expect(await rig.getJob()).toMatchObject({ health: "damaged", damaged_snapshots: 2 });
      expect((await rig.snapshot(second)).copies[0]).toMatchObject({
        damaged_entries: 1,
        damaged_paths: settings.encrypted ? [] : paths,
      });

      await rig.delete(await backUp(source));
      await rig.advance(2 * DAY);
      expect(await rig.getJob()).toMatchObject({ health: "ok", snapshot_count: 2 });
      await rig.expectRestores(first);
      expect(await verify([first, second])).toMatchObject({
        damaged_packs: [],
        snapshots: [{ problems: [] }, { problems: [] }],
      });
      // The hub cannot tell which blocks of an altered, encrypted pack are good, so it keeps them.
      expect((await flaws(rig)).length > 0).toBe(settings.encrypted && percent > 0);
      await rig.storedBytes();
    },
  );

  it("is repaired from a replica's blocks, in either direction", async () => {
    const { rig, backUp, verify } = await setUp(settings);
    const { node, disk } = await onNode(rig, { target_id: "hosted" });
    await rig.update({ replicas: [{ target_id: disk.id }] });
    const id = await backUp(tree());
    await rig.settle();
    await spoil((await packKeys(rig))[0]);
    expect(pathsOf(await verify([id]))).toEqual([["a"]]);
    await rig.settle();
    await disk.store.delete((await disk.keys()).filter((key) => key.startsWith("packs/")));
    await verifyOnHub(rig, { target_id: disk.id });
    expect([await damagedIds(rig), await flaws(rig)]).toEqual([[], []]);
    expect(pathsOf(await verify([id], 100, { targetId: disk.id }))).toEqual([[]]);
    node.disconnect();
    await rig.expectRestores(id);
  });

  it("in a pack that has its hash but claims false chunk ids is found, and heals", async () => {
    const { rig, client, backUp, verify } = await setUp(settings);
    const builder = new BlockBuilder("data");
    builder.add(await client.codec.chunkId(new TextEncoder().encode("text")), new Uint8Array(4));
    const { draft, summary } = builder.finish();
    const body = encodePack([{ ...summary, bytes: await client.codec.sealBlock(draft) }]);
    const { run_id } = await rig.api.startRun({ params: rig.params, body: { key_id: client.codec.key?.id } });
    await rig.api.uploadPack({ ...rig.of(run_id, { hash: await codec.sha256(body) }), body });
    const source = new MemorySource({ file: "text", other: "other" });
    const id = await backUp(source);
    expect(pathsOf(await verify([id]))).toEqual([["file"]]);
    await backUp(source);
    expect(await damagedIds(rig)).toEqual([]);
    await rig.expectRestores(id);
  });

  it("is not recorded on a reader's word", async () => {
    const { rig, client, backUp, verify } = await setUp(settings);
    const id = await backUp(tree());
    const api = rig.hub.api((await rig.owner.token(["read"])).token);
    const confused = { ...client.codec, openBlock: (await newKey()).codec.openBlock };
    const found = await verify([id], 100, { api, codec: confused });
    expect([pathsOf(found), found.recorded, found.damaged_packs]).toEqual([[[""]], false, []]);
    expect([await damagedIds(rig), await flaws(rig)]).toEqual([[], []]);
  });

  it("leaves the good blocks of its pack readable, and a snapshot that needs no others whole", async () => {
    const { rig, backUp, verify } = await setUp(settings);
    const source = tree();
    const first = await backUp(source);
    const [pack] = await packKeys(rig);
    source.set("a", "short");
    const second = await backUp(source);
    await spoil(pack);
    expect(pathsOf(await verify([first, second]))).toEqual([["a"], []]);
    await backUp(source);
    await rig.advance(2 * DAY);
    expect(await damagedIds(rig)).toEqual([first]);
    await rig.expectRestores(second);
    expect(pathsOf(await verify([first], 0))).toEqual([["a"]]);
  });
});

describe("the hub's check", () => {
  it("takes no failing store for damage, and forgets damage when the pack comes back", async () => {
    const { rig, disk, run } = await onNode(await rigJob());
    const id = await run();
    const [pack] = await disk.keys();
    const bytes = await disk.store.get(pack);
    rig.faults.fail("checkPacks", storeFailure("network", "The line is down."));
    expect(await verifyOnHub(rig)).toMatchObject({ status: "failed", error: "The line is down." });
    rig.faults.on("checkPacks", () => [{ state: "unreadable", message: "A bad sector." }]);
    expect(await verifyOnHub(rig)).toMatchObject({ status: "failed", result: { unreadable: 1 } });
    expect([await flaws(rig), (await rig.snapshot(id)).copies[0].verified_percent]).toEqual([[], 0]);
    await disk.store.delete([pack]);
    expect(await verifyOnHub(rig, {})).toMatchObject({ result: { damaged_packs: 1, damaged_snapshots: 1 } });
    await disk.store.put(pack, bytes);
    expect(await verifyOnHub(rig, {})).toMatchObject({ status: "succeeded" });
    expect([await damagedIds(rig), await flaws(rig)]).toEqual([[], []]);
    await rig.expectRestores(id);
  });

  it("saves all blocks of a pack whose table is altered", async () => {
    const { rig, backUp, verify } = await setUp();
    const id = await backUp(tree());
    const [pack] = await packKeys(rig);
    await spoil(pack, (bytes) => bytes.subarray(0, -20));
    const found = await verify([id], 0);
    expect([pathsOf(found), found.damaged_packs.length, await damagedIds(rig)]).toEqual([[[]], 1, []]);
    await rig.settle();
    expect(await packKeys(rig)).not.toContain(pack);
    await rig.expectRestores(id);
  });

  it("makes a backup that was told of a bad block send its chunks again", async () => {
    const { rig, backUp, verify } = await setUp();
    const source = tree();
    const first = await backUp(source);
    await spoil((await packKeys(rig))[0]);
    const api = rig.intercept({ commitRun: async (call) => (await verify([first])) && call() });
    await rig.expectRestores((await rig.backUp(source, { api })).run_id);
    await rig.expectRestores(first);
  });

  it("finds a chunk in a block that the snapshot does not hold", async () => {
    const { rig, verify } = await setUp();
    const api = rig.intercept({
      commitRun: async (_, request) => {
        const rows = await rig.rows("select id from blocks where kind = 'tree'");
        return rig.api.commitRun({
          ...request,
          body: { ...request.body, block_ids: rows.map(({ id }) => id) },
        });
      },
    });
    const { run_id } = await rig.backUp({ file: "text" }, { api });
    expect(pathsOf(await verify([run_id], 0))).toEqual([["file"]]);
    expect(await damagedIds(rig)).toEqual([run_id]);
  });
});

describe("a scheduled verification", () => {
  it("reads each pack once in a round, and names the damaged snapshot and its files", async () => {
    const rig = await rigJob();
    await rig.update({ verify: { schedule: "1d", read_percent: 25 } });
    const ids = [];
    for (let index = 0; index < 4; index++)
      ids.push((await rig.backUp({ [`f${index}`]: seededBytes(5000, index) })).run_id);
    const read = [];
    const note = (call, packs) =>
      read.push(...packs.filter((pack) => pack.read).map(({ hash }) => hash)) >= 0 && call();
    rig.faults.on("checkPacks", note, 4);
    await rig.advance(4 * DAY);
    expect(read.sort()).toEqual((await packKeys(rig)).map((key) => key.slice(-64)));
    expect((await rig.snapshot(ids[0])).verified_at).toBeGreaterThan(rig.now - DAY);

    const [{ hash }] = await rig.rows("select hash from packs order by number limit 1");
    await spoil(`${rig.prefix}packs/${hash}`);
    rig.faults.fail("checkPacks", storeFailure("network", "A hiccup."), 2);
    rig.restart();
    await rig.advance(4 * DAY);
    expect(await damagedIds(rig)).toEqual([ids[0]]);
    const runs = await rig.runs({ kind: "verify" });
    expect(runs).toHaveLength(8);
    expect(await logOf(rig, runs[0])).toContain(`${ids[0]} f0: `);
  });
});

describe.each(["archive_v1", "raw_tree_v1"])("a damaged %s copy", (format) => {
  const isPayload = (key) => /payload|\/data\//.test(key);

  it("on a node's target is written again from a chunked one, which it heals in its turn", async () => {
    const { rig, node, disk, run } = await onNode(await rigJob(), {
      format,
      replicas: [{ target_id: "hosted" }],
    });
    const id = await run();
    await spoil((await packKeys(rig))[0], () => undefined);
    await rig.api.verifyJob({ params: rig.params, body: { read_data: true } });
    expect(await node.work()).toEqual([]);
    expect(await rig.snapshot(id)).toMatchObject({
      damaged_at: null,
      copies: [{ verified_percent: 100 }, {}],
    });

    await disk.store.delete((await disk.keys()).filter(isPayload));
    await rig.api.verifyJob({ params: rig.params, body: { target_id: disk.id } });
    expect(await node.work()).toEqual([expect.stringContaining("could not be verified")]);
    expect(await damagedIds(rig)).toEqual([]);
    expect((await disk.keys()).filter(isPayload)).toHaveLength(1);
  });
});

it("retention takes back the delete of the last intact snapshot when the newer one proves damaged", async () => {
  const { rig, backUp, verify } = await setUp({ undo_hours: 1, retention: { enabled: true, keep_last: 1 } });
  const older = await backUp(new MemorySource({ file: seededBytes(5000, 1) }));
  const before = await packKeys(rig);
  const newer = await backUp(new MemorySource({ file: seededBytes(5000, 2) }));
  expect(await rig.present()).toEqual([newer]);
  await spoil((await packKeys(rig)).find((key) => !before.includes(key)));
  await verify([newer]);
  await rig.advance(3 * HOUR);
  expect(await rig.present()).toEqual([older, newer]);
  const newest = await backUp(new MemorySource({ file: seededBytes(5000, 3) }));
  await rig.advance(3 * HOUR);
  expect([await rig.present(), (await rig.getJob()).health]).toEqual([[newest], "ok"]);
});
