import {
  chmodSync,
  chownSync,
  closeSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { fromText } from "../../core/names.ts";
import { NewFile } from "./new-file.ts";
import { writeFiles, writePart } from "./write-files.ts";

function makeRoot() {
  const root = mkdtempSync(join(tmpdir(), "holdfast-write-"));
  onTestFinished(() => rmSync(root, { recursive: true }));
  return fromText(root);
}

function addition(name: string) {
  const path = fromText(name);
  const entry = { kind: "file" as const, name: path, size: 3, content: { depth: 0, chunks: [] } };
  return { path, entry, exists: false, start: 0 };
}

// This is what a destination that ignores case or normalization looks like.
test("an entry that the listing did not show is a conflict, and stays", () => {
  const root = makeRoot();
  writeFileSync(join(root, "taken"), "old");
  symlinkSync("elsewhere", join(root, "link"));
  const { refusals } = writeFiles(root, ["taken", "link", "free"].map(addition), Buffer.from("new"));
  expect(refusals).toEqual([
    expect.stringContaining("conflicts"),
    expect.stringContaining("conflicts"),
    null,
  ]);

  const large = new NewFile(root, addition("taken"));
  expect(() => large.finish()).toThrow("conflicts");
  large.abort();
  expect(readdirSync(root).sort()).toEqual(["free", "link", "taken"]);
  expect(readFileSync(join(root, "taken"), "utf8")).toBe("old");
});

test.runIf(existsSync("/dev/full"))("a full disk ends the restore", () => {
  const fd = openSync("/dev/full", "w");
  onTestFinished(() => closeSync(fd));
  expect(() => writePart(fd, 0, Buffer.from("data"))).toThrow(
    expect.objectContaining({ code: "destination_failed", message: expect.stringContaining("is full") }),
  );
});

test.runIf(process.getuid?.() === 0)(
  "each file gets its mode and owner, whatever its folder hands down",
  () => {
    const root = makeRoot();
    mkdirSync(join(root, "shared"));
    chownSync(join(root, "shared"), 0, 77);
    chmodSync(join(root, "shared"), 0o2777);
    const wanted = [
      ["a", 0o644, 0, 0],
      ["b", 0o644, 5, 0],
      ["c", 0o666, 0, 0],
      ["d", 0o4755, 0, 0],
      ["e", 0o644, 0, 0],
      ["shared/a", 0o644, 0, 0],
      ["shared/b", 0o644, 0, 77],
    ];
    const files = wanted.map(([name, mode, uid, gid]) => {
      const file = addition(name);
      return { ...file, entry: { ...file.entry, mode, owner: { uid, gid } } };
    });
    writeFiles(root, files, Buffer.from("new"));
    const found = wanted.map(([name]) => [name, statSync(join(root, name))]);
    expect(found.map(([name, { mode, uid, gid }]) => [name, mode & 0o7777, uid, gid])).toEqual(wanted);
  },
);
