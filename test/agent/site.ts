import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect } from "vitest";
import { writeTree } from "../command/testing/tree.ts";
import { startWorld } from "../command/testing/world.ts";
import { type AgentOptions, eventually, startAgent, type TestAgent } from "../support/agent.ts";
import type { HubChoice } from "../support/shared-hub.ts";

export const FILES = { "notes.txt": "first", "photos/ü 100%.bin": "\0\x01".repeat(70_000), "empty/": "" };

/** For one test file: a hub, and machines with an agent each. */
export async function startSite(choice?: HubChoice) {
  const world = await startWorld(choice);
  const { hub, api, scratch, holdfast } = world;
  const agents: TestAgent[] = [];
  afterAll(() => Promise.all(agents.map((agent) => agent.stop("SIGKILL"))));
  let count = 0;

  /** `disk` is its one allowed folder. */
  async function addMachine(more: Pick<AgentOptions, "args" | "program"> = {}) {
    const name = `machine-${++count}`;
    const disk = join(scratch, name, "disk");
    mkdirSync(disk, { recursive: true });
    const stateDir = join(disk, "home");
    const agent = await startAgent({ url: hub.url, api, name, stateDir, allow: [disk], ...more });
    agents.push(agent);
    return { ...agent, name, disk };
  }
  type Machine = Awaited<ReturnType<typeof addMachine>>;

  const addTarget = async (body) =>
    (await api.createTarget({ body: { name: `target-${++count}`, ...body } })).id;

  async function addDisk(machine: Machine) {
    const base_dir = join(machine.disk, `backups-${++count}`);
    return { base_dir, target_id: await addTarget({ type: "local_dir", node_id: machine.id, base_dir }) };
  }

  async function addJob(machine: Machine, settings = {}, files: Parameters<typeof writeTree>[1] = FILES) {
    const number = ++count;
    const source = writeTree(join(machine.disk, `source-${number}`), files);
    const body = { name: `job-${number}`, source: { node_id: machine.id, path: source }, ...settings };
    const { id, name } = await api.createJob({ body });
    const params = { job_id: id };
    const of = (run_id: string) => ({ params: { ...params, run_id } });
    const ended = (runId: string) =>
      eventually(async () => {
        const run = await api.getRun(of(runId));
        expect(run.ended_at, JSON.stringify(run)).not.toBeNull();
        return run;
      });
    const succeeded = async (runId: string) => {
      const { status, error } = await ended(runId);
      expect(status, String(error)).toBe("succeeded");
      return runId;
    };
    const start = async () => (await api.runJob({ params, body: {} })).run_id;
    return {
      id,
      name,
      source,
      params,
      of,
      start,
      ended,
      succeeded,
      backUp: async () => succeeded(await start()),
      /** By the command. Gives the folder. */
      async restore(runId: string) {
        const to = join(scratch, `restored-${++count}`);
        await holdfast.json(["restore", "--job", name, "--snapshot", runId, "--to", to]);
        return to;
      },
      restoreOn: async ({ id: node_id }: Machine, runId: string, path: string) =>
        (await api.restoreOnNode({ ...of(runId), body: { node_id, path } })).run_id,
      /** Waits for the snapshot to look like this. */
      snapshotBecomes: (runId: string, expected: object) =>
        eventually(async () => {
          const snapshot = await api.getSnapshot(of(runId));
          expect(snapshot, JSON.stringify(snapshot)).toMatchObject(expected);
        }),
      delete: (runId: string, body = {}) => api.deleteSnapshot({ ...of(runId), body }),
    };
  }

  return { ...world, addMachine, addTarget, addDisk, addJob };
}
