import {
  chmodSync,
  closeSync,
  existsSync,
  lchownSync,
  linkSync,
  lstatSync,
  lutimesSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
  writeSync,
} from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { describeTree, MIB, noise, pathsIn, writeTree } from "./testing/tree.ts";
import { giveToUser, IS_ROOT, startWorld } from "./testing/world.ts";

const { newCase, asUser } = await startWorld();
const read = (...path: string[]) => readFileSync(join(...path), "utf8");

// Other systems' file systems refuse or merge these names.
test.runIf(process.platform === "linux")("names come back byte for byte, as separate files", async () => {
  const names = [
    "caf\u00e9",
    "cafe\u0301",
    "Readme",
    "README",
    "-rf",
    "a\nb",
    "back\\slash",
    " ",
    "x".repeat(255),
  ];
  const { source, target, backup, restore, json, run } = newCase(
    Object.fromEntries(names.map((name) => [name, name])),
  );
  const raw = (path: string) => Buffer.from(`${source}/${path}`, "latin1");
  mkdirSync(raw("\xff"));
  writeFileSync(raw("\xff/\xe9"), "one");
  writeFileSync(raw("\xff/\xe8"), "other");
  symlinkSync(Buffer.from("\xff/\xe9", "latin1"), raw("link"));
  await backup();
  await restore();
  expect(describeTree(target)).toEqual(describeTree(source));

  const last = (await json(["ls", "--recursive"])).items.at(-1);
  expect((await run(["cat", "--raw", last.raw_path])).stdout).toBe("one");
});

test("modes, owners and times come back, also before 1970 and on links", async () => {
  const { source, target, backup, restore } = newCase({
    "old/file": "old",
    program: "#!",
    empty: "",
    "shared/": "",
  });
  symlinkSync("/nowhere", join(source, "link"));
  if (IS_ROOT) for (const name of ["program", "link", "old"]) lchownSync(join(source, name), 1234, 5678);
  chmodSync(join(source, "program"), 0o4751);
  chmodSync(join(source, "shared"), 0o1777);
  chmodSync(source, 0o750);
  for (const name of ["old/file", "old", "link"])
    lutimesSync(join(source, name), new Date(0), new Date(-86_400_500));
  await backup();
  await restore();
  expect(describeTree(target)).toEqual(describeTree(source));
  expect(lstatSync(join(target, "link")).mtimeMs).toBe(-86_400_500);

  const { ctimeMs } = statSync(join(target, "program"));
  chmodSync(join(target, "old/file"), 0o600);
  expect(await restore()).toMatchObject({ unchanged: 4, written_bytes: 0 });
  expect(describeTree(target)).toEqual(describeTree(source));
  expect(statSync(join(target, "program")).ctimeMs).toBe(ctimeMs);
});

test("hard links are one inode again, and one of them alone has the content", async () => {
  const { folder, source, target, backup, restore, json } = newCase({ "a/first": "content", "b/": "" });
  linkSync(join(source, "a/first"), join(source, "b/second"));
  await backup();
  for (const _ of ["into nothing", "over itself"]) {
    await restore();
    expect(statSync(join(target, "b/second"))).toMatchObject({
      nlink: 2,
      ino: statSync(join(target, "a/first")).ino,
    });
  }
  await json(["restore", "--to", join(folder, "part"), "--include", "second"]);
  expect(pathsIn(join(folder, "part"))).toEqual(["b", "b/second"]);
  expect(read(folder, "part/b/second")).toBe("content");
});

test("holes stay holes, in small and in large files", async () => {
  const { source, target, backup, restore } = newCase();
  const sizes = { small: 4 * MIB, large: 64 * MIB + 17 };
  for (const [name, size] of Object.entries(sizes)) {
    const fd = openSync(join(source, name), "w");
    writeSync(fd, noise(5000), 0, 5000, Math.floor(size / 3));
    closeSync(fd);
    truncateSync(join(source, name), size);
  }
  await backup();
  await restore();
  expect(describeTree(target)).toEqual(describeTree(source));
  for (const name of Object.keys(sizes))
    expect(statSync(join(target, name)).blocks * 512).toBeLessThan(MIB / 2);
});

test("a read-only tree restores twice to one place without privileges, and can be mirrored", async () => {
  const { folder, source, target, backup, restore } = newCase({ "locked/file": "first" }, asUser());
  const lock = () => {
    giveToUser(folder);
    chmodSync(join(source, "locked/file"), 0o444);
    for (const path of [join(source, "locked"), source]) chmodSync(path, 0o555);
  };
  lock();
  await backup();
  await restore();
  await restore();
  expect(describeTree(target)).toEqual(describeTree(source));

  chmodSync(join(source, "locked/file"), 0o644);
  writeFileSync(join(source, "locked/file"), "second");
  chmodSync(target, 0o755);
  writeTree(target, { "extra/inner": "inner" });
  lock();
  for (const path of [join(target, "extra"), target]) chmodSync(path, 0o555);
  chmodSync(join(target, "locked"), 0);
  await backup();
  expect(await restore(["--tree-level", "3"])).toMatchObject({ replaced: 1, deleted: 2 });
  expect({ ...describeTree(target), "": "" }).toEqual({ ...describeTree(source), "": "" });
  expect(statSync(target).mode & 0o777).toBe(0o555);
});

test.runIf(IS_ROOT)(
  "root's unlistable folder and setuid program restore safely for another user",
  async () => {
    const { folder, source, target, backup, restore } = newCase({
      "closed/deep/file": "file",
      program: "#!",
    });
    giveToUser(folder);
    lchownSync(join(source, "program"), 0, 0);
    chmodSync(join(source, "program"), 0o6755);
    for (const path of ["closed/deep/file", "closed/deep", "closed"]) chmodSync(join(source, path), 0);
    await backup();
    await restore([], asUser());
    await restore([], asUser());
    expect(read(target, "closed/deep/file")).toBe("file");
    expect(statSync(join(target, "closed")).mode & 0o7777).toBe(0);
    expect(statSync(join(target, "program")).mode & 0o7777).toBe(0o755);
  },
);

test("nothing is written through a link at the destination", async () => {
  const files = {
    file: "new",
    large: noise(9 * MIB),
    "folder/inner": "new",
    dangling: "new",
    hard: "new",
    same: "same",
  };
  const { folder, source, target, backup, restore } = newCase(files);
  const outside = writeTree(join(folder, "outside"), {
    file: "old",
    inner: "old",
    hard: "old",
    same: "same",
  });
  chmodSync(join(outside, "same"), 0o600);
  mkdirSync(target);
  for (const name of ["file", "large"]) symlinkSync(join(outside, "file"), join(target, name));
  symlinkSync(outside, join(target, "folder"));
  symlinkSync(join(outside, "missing"), join(target, "dangling"));
  for (const name of ["hard", "same"]) linkSync(join(outside, name), join(target, name));
  const before = describeTree(outside);
  await backup();

  for (const includes of [["--include", "inner"], []])
    expect((await restore(includes, { code: 3 })).problems).toMatchObject([
      { path: "folder", reason: "skipped" },
    ]);
  await restore(["--tree-level", "2"]);
  expect(describeTree(outside)).toEqual(before);
  expect({ ...describeTree(target), "": "" }).toEqual({ ...describeTree(source), "": "" });
});

test("only tree level 3 deletes, it spares what was ignored, and a dry run changes nothing", async () => {
  const { target, backup, restore } = newCase({ file: "new", "was-file/inner": "inner", "a.log": "log" });
  await backup(["--exclude", "*.log"]);
  await restore(["--dry-run"]);
  expect(existsSync(target)).toBe(false);

  writeTree(target, { file: "old", "was-file": "file", extra: "extra", "b.log": "log" });
  chmodSync(target, 0o711);
  const before = describeTree(target);
  const { changes } = await restore(["--tree-level", "3", "--dry-run"]);
  expect(changes.map(({ action, path }) => `${action} ${path}`)).toEqual([
    "replace file",
    "delete was-file",
    "add was-file",
    "add was-file/inner",
    "delete extra",
  ]);
  expect(describeTree(target)).toEqual(before);

  await restore([], { code: 3 });
  expect([read(target, "file"), read(target, "was-file"), read(target, "extra")]).toEqual([
    "new",
    "file",
    "extra",
  ]);
  await restore(["--tree-level", "3"]);
  expect(pathsIn(target)).toEqual(["b.log", "file", "was-file", "was-file/inner"]);
  // It was not empty, so it keeps its own mode.
  expect(statSync(target).mode & 0o777).toBe(0o711);
});

test("a wrong snapshot, pattern or destination is named, and nothing is created", async () => {
  const { folder, source, backup, restore, json } = newCase({ file: "file" });
  await backup();
  expect((await restore(["--snapshot", "nope"], { code: 1 })).error.code).toBe("not_found");
  expect((await restore(["--include", "nope"], { code: 1 })).error.message).toContain('matches "nope"');
  expect((await json(["restore", "--to", join(source, "file")], { code: 1 })).error.message).toContain(
    "not a folder",
  );
  expect(readdirSync(folder)).toEqual(["source"]);
});
