import { env } from "cloudflare:workers";
import { getTableName } from "drizzle-orm";
import { beforeAll, describe, expect, it } from "vitest";
import { allItems } from "../../core/api/client.ts";
import { encodeCursor } from "../../core/cursor.ts";
import { HOUR } from "../../core/time.ts";
import { countsOf, repeatSnapshot, rigWithSnapshots } from "../../durable-objects/job/testing/counting.ts";
import { onNode } from "../../durable-objects/job/testing/nodes.ts";
import { rigJob } from "../../durable-objects/job/testing/rig.ts";
import { repeatId } from "../../durable-objects/job/testing/seed.ts";
import { OWNED_TABLES } from "./erasure.ts";

describe("among 1,000 snapshots, a page of ten reads few rows", () => {
  let rig: object;
  let deep: object;
  beforeAll(async () => {
    const made = await rigWithSnapshots(1000);
    rig = made.rig;
    const { ended_at } = await rig.snapshot(made.run_id);
    deep = { cursor: encodeCursor([ended_at - 980 * HOUR, repeatId(made.run_id, 980)]), to: ended_at };
  });

  async function expectCheap(list, query, length) {
    const { catalogRead } = await countsOf(rig, async () => {
      const { items } = await list({ params: rig.params, query: { limit: 10, ...query } });
      expect(items).toHaveLength(length);
    });
    expect(catalogRead).toBeGreaterThan(length);
    expect(catalogRead).toBeLessThan(100);
  }

  it.each([
    [{}, 10],
    [{ status: ["present", "error"] }, 10],
    [{ status: ["deleting", "error"] }, 0],
    [{ status: ["present"], pinned: true }, 0],
    [{ damaged: true }, 0],
    [{ format: "chunked_v1" }, 10],
    [{ format: "archive_v1" }, 0],
    [{ node_id: "hub", status: ["present"] }, 10],
    [{ node_id: "other" }, 0],
    [{ node_id: "hub", pinned: true }, 0],
  ])("of snapshots, at any depth: %j", async (query, length) => {
    await expectCheap(rig.api.listSnapshots, query, length);
    await expectCheap(rig.api.listSnapshots, { ...query, ...deep }, length);
  });

  it.each([
    [{}, 10],
    [{ status: ["queued", "running"] }, 0],
    [{ status: ["failed", "succeeded"] }, 10],
    [{ kind: "restore" }, 0],
  ])("of runs: %j", (query, length) => expectCheap(rig.api.listRuns, query, length));
});

it("lists a snapshot once, however many of its copies match", async () => {
  const { rig, run } = await onNode(await rigJob(), { replicas: [{ target_id: "hosted" }] });
  await repeatSnapshot(rig, await run(), 5);
  const found = await Array.fromAsync(
    allItems((cursor) =>
      rig.api.listSnapshots({ params: rig.params, query: { format: "chunked_v1", limit: 2, cursor } }),
    ),
  );
  expect(found.map(({ run_id }) => run_id).reverse()).toEqual(await rig.present());
  expect(found.map(({ copies }) => copies.length)).toEqual([2, 2, 2, 2, 2]);
});

it("finds an organization's rows in each table without reading the others'", async () => {
  const scanned = [];
  for (const name of OWNED_TABLES.map(getTableName)) {
    const plan = `explain query plan select rowid from ${name} where organization_id = 'x'`;
    if ((await env.DB.prepare(plan).first("detail")).startsWith("SCAN")) scanned.push(name);
  }
  // Few people have such a link at any time.
  expect(scanned).toEqual(["reset_links"]);
});
