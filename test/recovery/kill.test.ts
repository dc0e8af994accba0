// Each kill is fired by a request that is under way, so it cannot come too early or too late.
import { readdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { afterAll, afterEach, expect, test } from "vitest";
import { describeTree, MIB, noise, writeTree } from "../command/testing/tree.ts";
import { startWorld } from "../command/testing/world.ts";
import { commandOf, descendantsOf } from "../hub/processes.ts";
import { eventually } from "../support/agent.ts";
import type { RunningCommand } from "../support/command.ts";
import { type Proxy as Relay, startProxy } from "../support/servers/proxy.ts";
import { startWebDav } from "../support/servers/webdav.ts";

const [{ hub, api, holdfast, newCase }, dav] = await Promise.all([
  startWorld({ ownHub: true }),
  startWebDav(),
]);
const [toHub, toStore] = await Promise.all([startProxy(hub.url), startProxy(dav.access.url)]);
afterAll(() => Promise.all([toHub.stop(), toStore.stop(), dav.stop()]));
afterEach(() => [toHub, toStore].map((proxy) => proxy.reset()));
const target = await api.createTarget({ body: { name: "dav", ...dav.access, url: toStore.url } });

const files = (count: number, seed: string) =>
  Object.fromEntries(
    Array.from({ length: count }, (_, index) => [`${seed}${10 + index}`, noise(MIB, seed + index)]),
  );

/**
 * Kills the hub with its workerd, and `command`, during the first request that matches, once so many
 * bytes of its body have passed.
 */
function killDuring(proxy: Relay, pattern: RegExp, bytes: number, command?: RunningCommand) {
  return new Promise<void>((resolve) => {
    proxy.fault = ({ method, url, request }) => {
      if (!pattern.test(`${method} ${url}`)) return undefined;
      let left = bytes;
      const pass = (part: Buffer | "") => {
        left -= part.length;
        if (left > 0 || !proxy.fault) return;
        proxy.fault = undefined;
        const runtimes = descendantsOf(hub.process().pid as number).filter((pid) =>
          commandOf(pid).includes("workerd"),
        );
        expect(runtimes).toHaveLength(1);
        process.kill(runtimes[0], "SIGKILL");
        hub.process().kill("SIGKILL");
        command?.child.kill("SIGKILL");
        resolve();
      };
      request.on("data", pass);
      pass("");
    };
  });
}

async function expectRestores({ folder, json }, run_id: string, tree: object) {
  const to = join(folder, "restored");
  rmSync(to, { recursive: true, force: true });
  await json(["restore", "--snapshot", run_id, "--to", to]);
  expect(describeTree(to)).toEqual(tree);
}

test("a hub and a command that are killed in the middle of a pack lose nothing, and the next backup is whole", async () => {
  const job = newCase({ old: "old" });
  const [{ run_id }, tree] = [await job.backup(), describeTree(job.source)];
  writeTree(job.source, files(10, "a"));
  const running = holdfast.start(["backup", job.source, "--job", job.job], { url: toHub.url });
  await killDuring(toHub, /^PUT .*\/packs\//, 4 * MIB, running);
  expect((await running.ended).signal).toBe("SIGKILL");
  await hub.restart("SIGKILL");

  expect((await job.json(["snapshots"])).items).toMatchObject([{ run_id }]);
  await expectRestores(job, run_id, tree);
  await expectRestores(job, (await job.backup()).run_id, describeTree(job.source));
});

test("a hub that is killed as the manifest lands makes exactly one snapshot of it", async () => {
  const job = newCase({ file: "file" });
  await api.createJob({ body: { name: job.job, target_id: target.id } });
  const killed = killDuring(toStore, /^MOVE .*\/snapshots\//, 0);
  const [{ run_id }] = await Promise.all([job.backup(), killed.then(() => hub.restart("SIGKILL"))]);
  expect((await job.json(["snapshots"])).items).toMatchObject([{ run_id, status: "present" }]);
  await expectRestores(job, run_id, describeTree(job.source));
});

test("a collection that is killed at each of its steps, and a backup with it, lose nothing and free the space", async () => {
  const job = newCase(files(12, "b"));
  const { id } = await api.createJob({ body: { name: job.job, target_id: target.id } });
  const params = { job_id: id };
  const packs = join(dav.baseDir, id, "packs");
  const stored = () =>
    readdirSync(packs)
      .filter((name) => !name.endsWith(".tmp"))
      .reduce((total, name) => total + statSync(join(packs, name)).size, 0);
  const first = await job.backup();
  // One pack stays partly in use, and the other not at all.
  for (const name of readdirSync(job.source).sort().slice(2)) rmSync(join(job.source, name));
  const [{ run_id }, tree] = [await job.backup(), describeTree(job.source)];

  // This backup has been told which chunks are stored, and waits at its upload.
  writeTree(job.source, { later: "later" });
  const running = holdfast.start(["backup", job.source, "--job", job.job], { url: toHub.url });
  await new Promise<void>((resolve) => {
    toHub.fault = ({ method, url }) => {
      if (method !== "PUT" || !url.includes("/packs/")) return false;
      resolve();
      return true;
    };
  });

  let killed = killDuring(toStore, /^DELETE .*\/packs\//, 0, running);
  await api.deleteSnapshot({ params: { ...params, run_id: first.run_id }, body: {} });
  // Then half way through the pack that takes the live blocks, and as the pack that had them goes.
  for (const [pattern, bytes] of [
    [/^PUT .*\/packs\//, MIB],
    [/^DELETE .*\/packs\//, 0],
  ] as const) {
    await killed;
    expect(stored(), "the collection has not finished").toBeGreaterThan(8 * MIB);
    // The alarm may fire before the hub is ready, so the store keeps it waiting until then.
    const waiting: (() => void)[] = [];
    toStore.gate = (pass) => waiting.push(pass);
    await hub.restart("SIGKILL");
    killed = killDuring(toStore, pattern, bytes);
    toStore.gate = undefined;
    for (const pass of waiting) pass();
  }
  await killed;
  await hub.restart("SIGKILL");

  await expectRestores(job, run_id, tree);
  await eventually(async () => {
    expect(stored()).toBeLessThan(4 * MIB);
    expect((await api.getJobUsage({ params })).stored_bytes).toBeLessThan(4 * MIB);
  });
  await expectRestores(job, run_id, tree);
  await expectRestores(job, (await job.backup()).run_id, describeTree(job.source));
});
