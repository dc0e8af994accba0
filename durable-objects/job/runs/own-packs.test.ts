import { env } from "cloudflare:workers";
import { describe, expect, it } from "vitest";
import { HoldfastError } from "../../../core/errors.ts";
import { RUN_LEASE, UPLOAD_GRACE } from "../../../core/margins.ts";
import { seededBytes } from "../../../core/testing/primitives.ts";
import { HostedStore } from "../../../worker/storage/hosted-store.ts";
import { rigJob } from "../testing/rig.ts";

/** A client that writes its packs to the job's folder by itself, as a node does. */
async function rigOwner() {
  const rig = await rigJob();
  const ownStore = new HostedStore(env.BUCKET, { hosted_location: rig.prefix });
  return { rig, backUp: (tree, hooks) => rig.backUp(tree, { ownStore, api: rig.intercept(hooks) }) };
}

describe("packs that a node writes", () => {
  it("are indexed together when they follow one another, and all before the commit", async () => {
    const { rig, backUp } = await rigOwner();
    const batches = [];
    const indexPacks = (call, { body }) => {
      batches.push(body.packs.length);
      return call();
    };
    // A pause that ends only when the commit cuts it short.
    rig.clock = { ...rig.clock, sleep: (_, signal) => until(signal) };
    const { run_id } = await backUp({ large: seededBytes(20 * 1024 * 1024) }, { indexPacks });
    expect(batches).toEqual([1, 2]);
    await rig.expectRestores(run_id);
  });

  it("are written again when they were collected before the hub heard of them", async () => {
    const { rig, backUp } = await rigOwner();
    const told = [];
    const indexPacks = async (call, { body }) => {
      if (told.push(body.packs[0].hash) === 1) await rig.advance(UPLOAD_GRACE + RUN_LEASE);
      return call();
    };
    const { run_id } = await backUp(undefined, { indexPacks });
    expect(new Set(told).size).toBe(2);
    await rig.expectRestores(run_id);
  });

  it("make no snapshot when the hub refuses one", async () => {
    const { rig, backUp } = await rigOwner();
    const refusal = new HoldfastError("invalid_pack", "The pack is no pack.");
    await expect(backUp(undefined, { indexPacks: () => Promise.reject(refusal) })).rejects.toBe(refusal);
    expect(await rig.present()).toEqual([]);
  });
});

function until(signal) {
  return new Promise((resolve) => (signal.aborted ? resolve() : signal.addEventListener("abort", resolve)));
}
