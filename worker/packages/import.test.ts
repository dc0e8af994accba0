import { env } from "cloudflare:workers";
import { expect, it } from "vitest";
import { seededBytes } from "../../core/testing/primitives.ts";
import { rigJob } from "../../durable-objects/job/testing/rig.ts";

it("refuses a package that would not fit in memory beside the snapshot that it merges onto", async () => {
  const rig = await rigJob();
  const { run_id } = await rig.backUp({ file: seededBytes(50_000) });
  const exported = await rig.api.exportPackage({ ...rig.of(run_id), query: {} });
  const body = new Uint8Array(await exported.arrayBuffer());
  const importOnto = async (files) => {
    await env.DB.prepare("update snapshots set source_files = ? where run_id = ?").bind(files, run_id).run();
    return rig.api.importArchive({ params: rig.params, query: { dry_run: true }, body });
  };
  await expect(importOnto(124_900)).resolves.toMatchObject({ unchanged: 1 });
  await expect(importOnto(124_990)).rejects.toMatchObject({ code: "copy_too_large" });
});
