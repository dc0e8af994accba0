import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { formatBytes } from "../../core/units.ts";
import { describeTree, noise } from "../command/testing/tree.ts";
import { startAgent } from "../support/agent.ts";
import { holdContest, seconds } from "./contest.ts";
import { checkRestored, type Settings, startHoldfast, type Tool, type Variant } from "./tools.ts";

const SIZE = 2 ** 30;
const POLL_MS = 10;

/** 1 GiB of random bytes to a local disk, and again with two bytes inserted in its middle. */
export async function benchRandom(settings: Settings): Promise<void> {
  const source = mkdtempSync(join(settings.scratch, "random-"));
  const [file, content] = [join(source, "file"), noise(SIZE)];
  await holdContest(settings, {
    startOurs: (variant) => startOnAgent(settings, variant, source),
    async play(tool, isOurs) {
      writeFileSync(file, content);
      const first = await tool.backup(source);
      const before = await tool.storedBytes();
      writeFileSync(file, content.subarray(0, SIZE / 2));
      for (const part of [Buffer.from("hi"), content.subarray(SIZE / 2)])
        writeFileSync(file, part, { flag: "a" });
      const inserted = await tool.backup(source);
      const addedBytes = (await tool.storedBytes()) - before;
      if (isOurs) await tool.restore().then(() => checkRestored(describeTree(source), tool.target));
      await tool.stop();
      rmSync(dirname(tool.target), { recursive: true });
      return { first: first.seconds, inserted: inserted.seconds, addedBytes };
    },
    rows: [
      ["1 GiB of random bytes", (round) => round.first, seconds],
      ["Two bytes inserted", (round) => round.inserted, seconds],
      ["Bytes added by them", (round) => round.addedBytes, formatBytes],
    ],
  });
}

/** A `local_dir` belongs to an agent. A backup is timed from the request to run until the catalog shows its end. */
async function startOnAgent(settings: Settings, variant: Variant, path: string): Promise<Tool> {
  const holdfast = await startHoldfast(settings, variant);
  const { hub, api, params, folder, program, env } = holdfast;
  const base_dir = join(folder, "disk");
  const agent = await startAgent({
    url: hub.url,
    api,
    stateDir: folder,
    allow: [path, base_dir],
    program,
    env,
  });
  const target = await api.createTarget({
    body: { name: "disk", type: "local_dir", node_id: agent.id, base_dir },
  });
  await api.updateJob({ params, body: { target_id: target.id, source: { node_id: agent.id, path } } });
  return {
    ...holdfast,
    async backup() {
      execFileSync("sync");
      const start = performance.now();
      const { run_id } = await api.runJob({ params, body: {} });
      // Asking the hub this often would take a good part of a core from it.
      await agent.logs(new RegExp(`(Finished the|The) backup ${run_id}`));
      for (; ; await setTimeout(POLL_MS)) {
        const { status, ended_at, error } = await api.getRun({ params: { ...params, run_id } });
        if (status === "succeeded") return { seconds: (performance.now() - start) / 1000 };
        if (ended_at !== null) throw new Error(`The agent's backup ended as ${status}: ${error}`);
      }
    },
    stop: () => agent.stop().then(holdfast.stop),
  };
}
