import { execFileSync } from "node:child_process";
import { once } from "node:events";
import {
  appendFileSync,
  chmodSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { isHold, isLookup, startProxy } from "./testing/proxy.ts";
import { describeTree, noise, pathsIn, writeTree } from "./testing/tree.ts";
import { giveToUser, startWorld } from "./testing/world.ts";

const { hub, api, account, newCase, asUser } = await startWorld();

/** With one file in the cache whose block is not confirmed, the first lookup falls between the walk and the first read. */
async function caseWithHook() {
  const made = newCase({ known: "known" });
  let hook = () => {};
  const url = await startProxy(hub.url, (route) =>
    isHold(route) ? "forget" : void (isLookup(route) && hook()),
  );
  await made.backup([], { url });
  return {
    ...made,
    backupWith(action: () => void, code = 0) {
      hook = action;
      return made.backup([], { url, code });
    },
  };
}

test("a second backup reads and sends only what changed, and both snapshots restore", async () => {
  const { source, target, backup, restore } = newCase({
    "a/big": noise(3_000_000),
    "a/b/small": "one",
    "empty/": "",
  });
  const before = describeTree(source);
  const first = await backup(["--name", "first"]);
  expect(first).toMatchObject({
    source_files: 2,
    source_dirs: 3,
    source_bytes: 3_000_003,
    quality: "good",
    skipped: [],
  });
  expect(first.transfer_bytes).toBeGreaterThan(3_000_000);
  expect(await backup()).toMatchObject({ job_id: first.job_id, read_files: 0, transfer_bytes: 0 });

  appendFileSync(join(source, "a/b/small"), " two");
  const third = await backup();
  expect(third.read_files).toBe(1);
  expect(third.transfer_bytes).toBeLessThan(5000);

  await restore(["--snapshot", first.run_id]);
  expect(describeTree(target)).toEqual(before);
  expect(await restore()).toMatchObject({ run_id: third.run_id, replaced: 1, unchanged: 1 });
  expect(describeTree(target)).toEqual(describeTree(source));
});

test("new content with the old size and mtime is noticed", async () => {
  const { source, backup, run } = newCase({ file: "old" });
  const file = join(source, "file");
  utimesSync(file, 1000, 1000);
  await backup();
  writeFileSync(file, "new");
  utimesSync(file, 1000, 1000);
  await backup();
  expect((await run(["cat", "file"])).stdout).toBe("new");
});

test("a file that changes once is read again; one that keeps changing is flagged", async () => {
  const { source, backupWith, json, run } = await caseWithHook();
  const log = join(source, "log");
  writeFileSync(log, "start");
  let changes = 0;
  await backupWith(() => changes++ === 0 && appendFileSync(log, " and more"));
  expect((await run(["cat", "log"])).stdout).toBe("start and more");

  appendFileSync(log, ".");
  const result = await backupWith(() => appendFileSync(log, "."), 3);
  expect(result).toMatchObject({ quality: "partial", skipped: [{ path: "log", reason: "changed" }] });
  const [entry] = (await json(["ls", "log"])).items;
  expect(entry).toMatchObject({ unstable: true, size: (await run(["cat", "log"])).stdoutBytes.length });
  expect(entry.size).toBeLessThan(statSync(log).size);
});

test("files that vanish, or become a FIFO or a link, during the backup are passed over", async () => {
  const { source, folder, backupWith } = await caseWithHook();
  writeTree(source, { gone: "1", fifo: "2", link: "3" });
  writeTree(folder, { secret: "4" });
  let changes = 0;
  const result = await backupWith(() => {
    if (changes++ > 0) return;
    for (const name of ["gone", "fifo", "link"]) rmSync(join(source, name));
    execFileSync("mkfifo", [join(source, "fifo")]);
    symlinkSync("../secret", join(source, "link"));
  });
  expect(result).toMatchObject({ source_files: 1, vanished_entries: 3, quality: "good" });
});

test("a source that goes away during the backup is an error, and leaves no snapshot", async () => {
  const { source, backupWith, json } = await caseWithHook();
  writeTree(source, { more: "more" });
  const { error } = await backupWith(() => renameSync(source, `${source}-moved`), 1);
  expect(error.message).toContain("removed, replaced or unmounted");
  expect((await json(["snapshots"])).items).toHaveLength(1);
});

test("unreadable files and folders are named, with exit code 3, and a mirror spares them", async () => {
  const files = { fine: "fine", secret: "secret", "closed/inner": "inner", empty: "" };
  const { folder, source, target, run, restore } = newCase(files, asUser());
  writeTree(target, { secret: "the only copy", extra: "extra" });
  giveToUser(folder);
  for (const name of ["secret", "closed", "empty"]) chmodSync(join(source, name), 0);
  const { code, stderr } = await run(["backup", source]);
  expect(code).toBe(3);
  expect(stderr).toBe(
    "warning: skipped closed: permission denied\nwarning: skipped secret: permission denied\n",
  );
  await restore(["--tree-level", "3"]);
  expect(readdirSync(target).sort()).toEqual(["empty", "fine", "secret"]);
});

test("a FIFO and a socket are counted and never opened", async () => {
  const { source, target, backup, restore } = newCase({ file: "file" });
  execFileSync("mkfifo", [join(source, "fifo")]);
  const server = createServer().listen(join(source, "socket"));
  onTestFinished(() => void server.close());
  await once(server, "listening");
  expect(await backup()).toMatchObject({ source_files: 1, special_entries: 2, quality: "good" });
  await restore();
  expect(pathsIn(target)).toEqual(["file"]);
});

test.each([
  ["missing", "no such file or directory"],
  ["file", "not a directory"],
])("a root that is a %s path is an error before any job is made", async (name, cause) => {
  const { job, source, json } = newCase({ file: "file" });
  const { error } = await json(["backup", join(source, name)], { code: 1 });
  expect(error.message).toContain(`${name}: ${cause}`);
  expect((await api.listJobs({ query: { name: job } })).items).toEqual([]);
});

test("a link given as the root is followed", async () => {
  const { folder, json } = newCase({ file: "file" });
  symlinkSync("source", join(folder, "link"));
  expect(await json(["backup", "link"], { cwd: folder })).toMatchObject({ source_files: 1, source_links: 0 });
});

test("a backup token is enough, but cannot backdate", async () => {
  const { token } = await account.token(["backup"]);
  const { backup } = newCase({ file: "file" }, { token });
  expect((await backup()).source_files).toBe(1);
  expect((await backup(["--time", "2020-01-01"], { code: 1 })).error.message).toContain("manage");
});

describe("the cache", () => {
  test("may be damaged, lost or unwritable, which costs only reading", async () => {
    const { folder, backup, source, run } = newCase({ one: "one", two: noise(500_000) });
    const stateDir = join(folder, "state");
    await backup([], { stateDir });
    const stamps = join(stateDir, "cache/file-stamps");
    const file = join(stamps, readdirSync(stamps)[0]);
    expect(statSync(file).mode & 0o777).toBe(0o600);
    const bytes = readFileSync(file);
    bytes[bytes.length - 10] ^= 1;
    writeFileSync(file, bytes);
    expect(await backup([], { stateDir })).toMatchObject({ read_files: 2, transfer_bytes: 0 });

    rmSync(stateDir, { recursive: true });
    writeFileSync(stateDir, "a file in the folder's place");
    const { code, stdout, stderr } = await run(["backup", source, "--json"], { stateDir });
    expect(code).toBe(0);
    expect(stderr).toContain("The cache was not saved");
    expect(JSON.parse(stdout)).toMatchObject({ read_files: 2, transfer_bytes: 0 });
  });

  test("is left out when it lies in the source, unlike its neighbours", async () => {
    const { source, target, backup, restore } = newCase({ "[c]/neighbour": "kept" });
    const env = { HOLDFAST_CACHE_DIR: join(source, "[c]") };
    await backup([], { env });
    expect(await backup([], { env })).toMatchObject({ excluded_entries: 1, transfer_bytes: 0 });
    await restore();
    expect(pathsIn(target)).toEqual(["[c]", "[c]/neighbour"]);
  });
});
