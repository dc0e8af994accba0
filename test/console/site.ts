import { mkdir, realpath, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { expect } from "vitest";
import { eventually, startAgent } from "../support/agent.ts";
import type { Stage } from "./stage.ts";

export type Site = Awaited<ReturnType<typeof startSite>>;

/** An organization with a running agent, a source folder and a folder target. Stop its `agent` afterwards. */
export async function startSite(stage: Stage) {
  const owner = await stage.hub().signUp();
  const { api } = owner;
  const root = await realpath(await stage.folder());
  const source = join(root, "source");
  await mkdir(source);
  await writeFile(join(source, "plan.txt"), "the plan");
  const agent = await startAgent({
    url: stage.hub().url,
    api,
    stateDir: await stage.folder(),
    allow: [root],
    name: "nas",
  });
  const disk = await api.createTarget({
    body: { name: "disk", type: "local_dir", node_id: agent.id, base_dir: join(root, "disk") },
  });

  return {
    owner,
    agent,
    root,
    source,
    disk,
    /** A job from the source to the disk, unless `settings` say otherwise. */
    async job(name: string, settings: object = {}) {
      const { id } = await api.createJob({
        body: { name, source: { node_id: agent.id, path: source }, target_id: disk.id, ...settings },
      });
      const params = { job_id: id };
      const copies = async (run_id: string) =>
        (await api.getSnapshot({ params: { ...params, run_id } })).copies.map(
          ({ target, status }) => `${target.name}: ${status}`,
        );
      return {
        id,
        path: `/jobs/${id}`,
        saved: () => api.getJob({ params }),
        copies,
        /** Resolves when the snapshot has `count` copies. */
        async run(label: string, count = 1) {
          const { run_id } = await api.runJob({ params, body: { name: label } });
          await eventually(async () => expect(await copies(run_id)).toHaveLength(count));
          return run_id;
        },
      };
    },
  };
}
