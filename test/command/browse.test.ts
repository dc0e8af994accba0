import { once } from "node:events";
import { chmodSync, existsSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { DIST } from "../support/command.ts";
import { MIB, noise, writeTree } from "./testing/tree.ts";
import { startWorld } from "./testing/world.ts";

const { holdfast, newCase } = await startWorld();
const HOSTILE = "evil\u001b[2J\u009b\n\u202ename";
const large = noise(10 * MIB);
const { job, source, backup, json, run } = newCase({
  "docs/plan.txt": "one",
  "docs/old.txt": "old",
  large,
  [HOSTILE]: "",
});
symlinkSync("docs/plan.txt", join(source, "link"));
const first = await backup(["--time", "2024-01-10T12:00:00Z", "--name", "january"]);
const second = await backup(["--time", "2024-02-10T12:00:00Z"]);
writeTree(source, { "docs/plan.txt": "two!", "docs/new.txt": "new" });
chmodSync(join(source, "docs/plan.txt"), 0o640);
rmSync(join(source, "docs/old.txt"));
const third = await backup();
await json(["pin", second.run_id]);

test.each([
  [[], [third, second, first]],
  [["--limit", "1"], [third]],
  [["--pinned"], [second]],
  [
    ["--unpinned", "--format", "chunked_v1", "--node", "hub"],
    [third, first],
  ],
  [["--from", "2024-01-11", "--to", "2024-02-10"], [second]],
  [["--status", "deleted", "--status", "error"], []],
  [["--format", "archive_v1"], []],
])("snapshots %j", async (filters, expected) => {
  const { items } = await json(["snapshots", ...filters], { env: { TZ: "UTC" } });
  expect(items.map(({ run_id }) => run_id)).toEqual(expected.map(({ run_id }) => run_id));
});

test("snapshots shows times in the local zone", async () => {
  const { stdout } = await run(["snapshots"], { env: { TZ: "Asia/Tokyo" } });
  expect(stdout).toMatch(new RegExp(`${first.run_id}  2024-01-10 21:00:00 .* present +january\n`));
});

test("ls lists a folder or a file of any snapshot", async () => {
  expect((await run(["ls", "/docs/", "--snapshot", first.run_id])).stdout).toBe(
    "docs/old.txt\ndocs/plan.txt\n",
  );
  expect((await run(["ls", "-l", "docs/plan.txt"])).stdout).toMatch(
    /\n-rw-r----- .* 4 B .* docs\/plan.txt\n$/,
  );
  expect((await json(["ls", "nope"], { code: 1 })).error.code).toBe("not_found");
});

test("control characters in names reach neither text nor JSON raw", async () => {
  const [text, document, failure] = await Promise.all([
    run(["ls"]),
    run(["ls", "--json"]),
    run(["ls", `--${HOSTILE}`]),
  ]);
  expect(text.stdout).toBe("docs/\nevil\\u001b[2J\\u009b\\n\\u202ename\nlarge\nlink -> docs/plan.txt\n");
  expect(JSON.parse(document.stdout).items[1].name).toBe(HOSTILE);
  for (const printed of [document.stdout, failure.stderr]) expect(printed).toMatch(/^[ -~]+\n$/);
});

test("cat gives a file's bytes, and says what else a path is", async () => {
  expect((await run(["cat", "large"])).stdoutBytes.equals(large)).toBe(true);
  expect((await run(["cat", "docs/plan.txt", "--snapshot", first.run_id])).stdout).toBe("one");
  expect(await run(["cat", "link"])).toMatchObject({
    code: 1,
    stdout: "",
    stderr: expect.stringContaining("a link to"),
  });
});

test("a closed pipe ends cat quietly", async () => {
  const { child, ended } = holdfast.start(["cat", "large", "--job", job]);
  await once(child.stdout, "data");
  child.stdout.destroy();
  expect(await ended).toMatchObject({ code: 0, stderr: "" });
});

test.runIf(existsSync("/dev/full"))("a full disk behind stdout fails cat", async () => {
  const program = ["sh", "-c", '"$@" > /dev/full', "sh", process.execPath, join(DIST, "bin.cjs")];
  expect(await run(["cat", "large"], { program })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("no space left"),
  });
});

test("diff compares two snapshots", async () => {
  const { stdout } = await run(["diff", first.run_id, "--path", "docs"]);
  expect(stdout).toContain("added     docs/new.txt\nremoved   docs/old.txt\nmodified  docs/plan.txt\n");
  expect((await json(["diff", first.run_id, second.run_id])).items).toEqual([]);
});

test("find searches all snapshots or one", async () => {
  const found = async (...args: string[]) =>
    (await json(["find", ...args])).items.map(({ snapshot, entry }) => [snapshot.run_id, entry.path]);
  expect(await found("old*")).toEqual([second, first].map(({ run_id }) => [run_id, "docs/old.txt"]));
  expect(await found("^(old|new)", "--regex", "--snapshot", "latest")).toEqual([
    [third.run_id, "docs/new.txt"],
  ]);
});

test("history shows versions and absences", async () => {
  expect((await json(["history", "docs/old.txt"])).items).toMatchObject([
    { entry: null, snapshot_count: 1 },
    { entry: { size: 3 }, snapshot_count: 2, oldest: { run_id: first.run_id } },
  ]);
});
