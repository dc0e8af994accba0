import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { openLocalStore } from "../../agent/stores/local-store.ts";
import { bytesOf, failure, namesIn } from "../../core/stores/testing/bodies.ts";
import { describeStore } from "../../core/stores/testing/conformance.ts";
import { targetHandle } from "../../core/targets/target-handle.ts";
import { plantCopy } from "../../core/targets/testing/copies.ts";

const scratch = fs.mkdtempSync(join(tmpdir(), "holdfast-local-"));
afterAll(() => fs.rmSync(scratch, { recursive: true, force: true }));

describeStore("local_dir", (folder) => openLocalStore(join(scratch, "base"), folder));

const copy = { job_id: "job", run_id: "run", format: "raw_tree_v1" as const };

function setUp() {
  const top = fs.mkdtempSync(join(scratch, "case-"));
  const [base, outside] = [join(top, "disk/base"), join(top, "outside")];
  fs.mkdirSync(outside);
  fs.writeFileSync(join(outside, "precious"), "keep");
  const store = openLocalStore(base, "job");
  return { top, base, outside, store, handle: targetHandle(store), job: join(base, "job") };
}

/** Runs `code` in another process, with `store` and `handle` for this base. */
function runAside(base: string, code: string, limits = "") {
  const source = (path: string) => JSON.stringify(join(import.meta.dirname, "../..", path));
  const script = `
    const store = require(${source("agent/stores/local-store.ts")}).openLocalStore(${JSON.stringify(base)}, "job");
    const handle = require(${source("core/targets/target-handle.ts")}).targetHandle(store);
    (async () => { ${code} })().then(console.log, (error) => console.log(error.message));`;
  return String(execFileSync("sh", ["-c", `${limits} exec "$0" -e "$1"`, process.execPath, script])).trim();
}

test("creates the base privately, and a probe leaves nothing in it", async () => {
  const { base, store, handle, job } = setUp();
  await handle.probe();
  expect(fs.readdirSync(base)).toEqual([]);
  await store.put("a/b", bytesOf("x"));
  const modes = [base, job, join(job, "a"), join(job, "a/b")].map((path) => fs.statSync(path).mode & 0o777);
  expect(modes).toEqual([0o700, 0o700, 0o700, 0o600]);
  expect(() => openLocalStore("relative", "job")).toThrow(/absolute/);
  expect(() => openLocalStore(base, "../job")).toThrow(/not a valid path/);
});

test("a disk that is not mounted is an error, and never 'already gone'", async () => {
  const { base, store, handle } = setUp();
  for (const _ of ["no base", "an empty mount point"]) {
    for (const call of [
      () => store.get("a"),
      () => store.has("a"),
      () => store.delete(["a"]),
      () => store.list(""),
      () => store.removeFolder("a", "b"),
      () => handle.removeCopy(copy, true),
      () => handle.inspectFolder("job", "run"),
      () => handle.writeSidecar("run", { job_name: "job", locked: true }),
    ])
      await expect(call()).rejects.toMatchObject({
        ...failure("config"),
        message: expect.stringContaining("mounted"),
      });
    fs.mkdirSync(base, { recursive: true });
  }
});

test("follows no link below the base, though the base may be one", async () => {
  const { top, base, outside, store, job } = setUp();
  await store.put("a", bytesOf("x"));
  fs.symlinkSync(outside, join(job, "link"));
  fs.symlinkSync(outside, join(base, "linked-job"));
  fs.symlinkSync(join(outside, "precious"), join(job, "file-link"));
  for (const call of [
    () => store.put("link/new", bytesOf("x")),
    () => store.get("link/precious"),
    () => store.get("file-link"),
    () => store.delete(["link/precious"]),
    () => store.list("link"),
    () => store.removeFolder("link", "x"),
    () => openLocalStore(base, "linked-job").put("new", bytesOf("x")),
    () => openLocalStore(base, "linked-job").delete(["precious"]),
  ])
    await expect(call()).rejects.toMatchObject(failure("config"));
  await store.put("file-link", bytesOf("replaces the link"));
  expect([fs.readdirSync(outside), fs.readFileSync(join(outside, "precious"), "utf8")]).toEqual([
    ["precious"],
    "keep",
  ]);
  fs.symlinkSync(base, join(top, "alias"));
  expect(await openLocalStore(join(top, "alias"), "job").has("a")).toBe(true);
});

test("a run folder that is a link is left alone, and a link inside one is not crossed", async () => {
  const { outside, store, handle, job } = setUp();
  await plantCopy(store, copy, "moved");
  fs.symlinkSync(join(job, "moved"), join(job, "run"));
  await expect(handle.removeCopy(copy, true)).rejects.toMatchObject(failure("config"));
  expect(await handle.inspectFolder("job", "run")).toEqual({ state: "foreign" });
  fs.unlinkSync(join(job, "run"));
  fs.renameSync(join(job, "moved"), join(job, "run"));
  expect(await handle.inspectFolder("job", "run")).toMatchObject({ state: "complete" });
  fs.symlinkSync(outside, join(job, "run/data/link"));
  expect(await handle.removeCopy(copy, false)).toBe(true);
  expect([await namesIn(store, ""), fs.readdirSync(outside)]).toEqual([[], ["precious"]]);
});

test("a folder whose only file has a name that is not UTF-8 does not pass for empty", async () => {
  const { handle, job } = setUp();
  fs.mkdirSync(join(job, "run"), { recursive: true });
  fs.writeFileSync(Buffer.from(`${job}/run/\xff`, "latin1"), "keep");
  await expect(handle.removeCopy(copy, true)).rejects.toThrow(/not this run's backup/);
});

test("removes read-only folders without being root", async () => {
  const { base, store, job } = setUp();
  await plantCopy(store, copy);
  for (const folder of ["run/data/deep", "run/data", "run"]) fs.chmodSync(join(job, folder), 0o555);
  const isRoot = process.getuid?.() === 0;
  if (isRoot) execFileSync("chown", ["-hR", "65534", scratch]);
  const code = `${isRoot ? "process.setuid(65534);" : ""} return handle.removeCopy(${JSON.stringify(copy)}, false);`;
  expect(runAside(base, code)).toBe("true");
  expect(fs.readdirSync(job)).toEqual([]);
});

test("a write that runs out of room leaves no stump", () => {
  const { base, job } = setUp();
  expect(runAside(base, 'await store.put("a", new Uint8Array(4e6));', "ulimit -f 1000;")).toMatch(
    /Cannot write .*too large/,
  );
  expect(fs.readdirSync(job)).toEqual([]);
});
