import { describe, expect, it } from "vitest";
import { HoldfastError } from "../../../core/errors.ts";
import { HOUR } from "../../../core/time.ts";
import { addNode } from "../testing/nodes.ts";
import { rigJob } from "../testing/rig.ts";

const BUCKET = {
  endpoint: "https://s3.example.com",
  region: "auto",
  bucket: "volumes",
  access_key: "a",
  secret_key: "b",
};

/** A run whose archive job fails with each of `codes` in turn. Gives the run, and the keys that were tried. */
async function failingRun(codes) {
  const rig = await rigJob();
  const node = await addNode(rig);
  const target = await rig.api.createTarget({
    body: { name: rig.job.name, type: "s3", node_id: node.id, prefix: "team", ...BUCKET },
  });
  await rig.update({
    source: { node_id: node.id, path: "/data" },
    target_id: target.id,
    format: "volume_v1",
  });
  const { run_id } = await rig.api.runJob({ params: rig.params, body: {} });
  const [keys, cleanups] = [[], []];
  for (const code of codes) {
    const archiveVolume = async ({ key }) => {
      keys.push(key);
      cleanups.push(...(await rig.tasks()));
      throw new HoldfastError("source_failed", "No.", { details: { code } });
    };
    await node.work({ archiveVolume });
    rig.jump(HOUR);
  }
  return { rig, run: await rig.api.getRun(rig.of(run_id)), keys, cleanups };
}

describe("a volume run", () => {
  it("keeps its key, and cleanup away from it, while S3_ACCESS_ERROR is retried, and ends at any other code", async () => {
    const { rig, run, keys, cleanups } = await failingRun([
      "S3_ACCESS_ERROR",
      "S3_ACCESS_ERROR",
      "DISK_FULL",
      "UNKNOWN",
    ]);
    expect(keys).toEqual(Array(3).fill(`team/archives/${rig.job.id}/${run.id}/home.tar.gz`));
    expect(cleanups).toEqual([]);
    expect(run).toMatchObject({ status: "failed", error: "DISK_FULL: No." });
    expect(await rig.tasks()).toMatchObject([{ kind: "cleanup", status: "done" }]);
  });

  it("is given up after five retries", async () => {
    const { run, keys } = await failingRun(Array(8).fill("S3_ACCESS_ERROR"));
    expect([run.status, keys.length]).toEqual(["failed", 6]);
  });
});
