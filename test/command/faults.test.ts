import { readdirSync, readFileSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { DIST } from "../support/command.ts";
import { nodeWithoutZstd } from "./testing/old-node.ts";
import { isCommit, isDownload, isLookup, isUpload, startProxy } from "./testing/proxy.ts";
import { describeTree, MIB, noise, pathsIn, writeTree } from "./testing/tree.ts";
import { startWorld } from "./testing/world.ts";

const { hub, api, scratch, holdfast, newCase } = await startWorld({ ownHub: true });

function fourPacks(seed: string) {
  return Object.fromEntries(Array.from({ length: 32 }, (_, index) => [`${index}`, noise(MIB, seed + index)]));
}

async function runsOf(name: string) {
  const [job] = (await api.listJobs({ query: { name } })).items;
  return (await api.listRuns({ params: { job_id: job.id } })).items;
}

/** The files of the embedded store. */
function storedPacks() {
  return readdirSync(hub.dataDir, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile() && entry.parentPath.endsWith("blobs"))
    .map((entry) => join(entry.parentPath, entry.name));
}

test("a backup that is killed halfway shows no snapshot, and the next sends about half", async () => {
  const { job, source, target, backup, restore, json } = newCase(fourPacks("killed"));
  let uploads = 0;
  const url = await startProxy(hub.url, (route) => (isUpload(route) && ++uploads > 2 ? "hang" : undefined));
  // Through the launcher, whose death must end the command that it started.
  const program = [...nodeWithoutZstd(scratch), join(DIST, "bin.cjs")];
  const killed = holdfast.start(["backup", source, "--job", job], { url, program });
  const sent = async () => (await runsOf(job))[0].progress?.transfer_bytes;
  await expect.poll(sent, { timeout: 60_000, interval: 200 }).toBeGreaterThan(15 * MIB);
  killed.child.kill("SIGKILL");
  await killed.ended;
  expect((await json(["snapshots"])).items).toEqual([]);

  expect((await backup()).transfer_bytes / (32 * MIB)).toBeCloseTo(0.5, 1);
  await restore();
  expect(describeTree(target)).toEqual(describeTree(source));
});

test("Ctrl-C cancels the run, also through the launcher", async () => {
  const { job, source } = newCase({ file: "file" });
  const url = await startProxy(hub.url, (route) => {
    if (!isUpload(route)) return undefined;
    running.child.kill("SIGINT");
    return "hang";
  });
  const program = [...nodeWithoutZstd(scratch), join(DIST, "bin.cjs")];
  const running = holdfast.start(["backup", source, "--job", job, "--json"], { url, program });
  const { code, stdout } = await running.ended;
  expect([code, JSON.parse(stdout).error.code]).toEqual([1, "cancelled"]);
  expect(await runsOf(job)).toMatchObject([{ status: "cancelled" }]);
});

test("Ctrl-C during a restore leaves the old file, and no temporary one", async () => {
  const { job, target, backup, json } = newCase({ large: noise(64 * MIB) });
  await backup();
  writeTree(target, { large: "old" });
  const url = await startProxy(hub.url, async (route) => {
    if (!isDownload(route) || readdirSync(target).length === 1) return undefined;
    running.child.kill("SIGINT");
    return "hang";
  });
  const running = holdfast.start(["restore", "--to", target, "--job", job], { url });
  expect(await running.ended).toMatchObject({ code: 1, stderr: "error: Cancelled.\n" });
  expect(pathsIn(target)).toEqual(["large"]);
  expect(readFileSync(join(target, "large"), "utf8")).toBe("old");
  expect((await json(["snapshots"])).items).toMatchObject([{ in_use: false }]);
});

test("lost requests, lost answers and a silent connection are retried, and make one snapshot", async () => {
  const { job, source, target, backup, restore } = newCase({ a: noise(MIB), b: "b" });
  const faults = new Map([
    [(route: string) => route.endsWith("/runs"), ["cut"]],
    [isLookup, ["hang"]],
    [isUpload, ["drop", "cut"]],
    [isCommit, ["cut"]],
    [isDownload, ["cut", "drop"]],
  ]);
  const url = await startProxy(hub.url, (route) =>
    [...faults].find(([matches]) => matches(route))?.[1].shift(),
  );
  await backup(["--timeout", "3s", "--retry-for", "60s"], { url });
  await restore([], { url });
  expect([...faults.values()].flat()).toEqual([]);
  expect(await runsOf(job)).toMatchObject([{ status: "succeeded" }]);
  expect(describeTree(target)).toEqual(describeTree(source));
});

test("a backup outlasts a hub that is killed and restarted", async () => {
  const { source, target, backup, restore } = newCase(fourPacks("restart"));
  let uploads = 0;
  const url = await startProxy(hub.url, async (route) => {
    if (isUpload(route) && ++uploads === 4) await hub.restart("SIGKILL");
  });
  await backup([], { url });
  await restore();
  expect(describeTree(target)).toEqual(describeTree(source));
});

test("a hub that stays away fails the run once --retry-for has passed", async () => {
  const { job, backup } = newCase({ file: "file" });
  const url = await startProxy(hub.url, (route) => (isUpload(route) ? "drop" : undefined));
  expect((await backup(["--retry-for", "1s"], { url, code: 1 })).error.code).toBe("hub_unreachable");
  expect(await runsOf(job)).toMatchObject([{ status: "failed" }]);
});

test.each([
  ["altered", (path: string, bytes: Buffer) => writeFileSync(path, bytes.fill(7, 4 * MIB, 4 * MIB + 9))],
  ["truncated", (path: string) => truncateSync(path, 4 * MIB)],
])("a pack that is %s is named, replaces nothing, and spoils only its own files", async (seed, damage) => {
  const { target, backup, restore, run } = newCase({ a: noise(9 * MIB, seed), z: "intact" });
  const earlier = storedPacks();
  await backup();
  const packs = storedPacks().filter((path) => !earlier.includes(path));
  const large = packs.find((path) => readFileSync(path).length > 8 * MIB) ?? "";
  damage(large, readFileSync(large));
  writeTree(target, { a: "the last good copy" });

  const { problems } = await restore([], { code: 1 });
  expect(problems).toMatchObject([
    { path: "a", reason: "damaged", message: expect.stringMatching(/pack [0-9a-f]{64}/) },
  ]);
  expect(pathsIn(target).map((name) => readFileSync(join(target, name), "utf8"))).toEqual([
    "the last good copy",
    "intact",
  ]);
  expect(await run(["cat", "a"])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/damaged|truncated/),
  });
});
