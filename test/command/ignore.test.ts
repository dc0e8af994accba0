import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { expect, test } from "vitest";
import { startWorld } from "./testing/world.ts";

const { scratch, newCase } = await startWorld();
const GIT_DIR = join(scratch, "git");
execFileSync("git", ["init", "--quiet", "--bare", GIT_DIR]);

const PATHS = [
  "cache/a",
  "sub/cache/b",
  "sub/deep/c.xlsx",
  "d.xlsx",
  "e.txt",
  "sub/f.log",
  "sub/keep.log",
  "G.LOG",
  "#h",
  "é.txt",
  "sub/build",
  "build/i",
];
const FILES = Object.fromEntries(PATHS.map((path) => [path, path]));

async function backedUp(files: Record<string, string | Uint8Array>, excludes: string[] = []) {
  const { source, backup, json } = newCase({ ...FILES, ...files });
  await backup(excludes.flatMap((pattern) => ["--exclude", pattern]));
  const { items } = await json(["ls", "--recursive"]);
  return { source, paths: items.flatMap(({ kind, path }) => (kind === "file" ? [path] : [])).sort() };
}

function keptByGit(source: string, excludes: string[]) {
  const flags = [
    "--others",
    "-z",
    "--exclude-per-directory=.holdfastignore",
    ...excludes.map((pattern) => `--exclude=${pattern}`),
  ];
  const listing = execFileSync(
    "git",
    ["-c", "core.ignorecase=false", "--git-dir", GIT_DIR, "--work-tree", ".", "ls-files", ...flags],
    { cwd: source },
  );
  return String(listing).split("\0").slice(0, -1).sort();
}

test("by default nothing is left out, whatever a .gitignore says", async () => {
  const { paths } = await backedUp({ ".gitignore": "*", ".git/HEAD": "head", "node_modules/x": "x" });
  expect(paths).toEqual([...PATHS, ".gitignore", ".git/HEAD", "node_modules/x"].sort());
});

test("a slash anchors a pattern at the root, and the root's ancestors never match", async () => {
  const { paths } = await backedUp({}, ["/cache", "tmp", "source", "holdfast-*"]);
  expect(paths).toEqual(PATHS.filter((path) => path !== "cache/a").sort());
});

test.each<[string, Record<string, string>, string[]]>([
  ["only spreadsheets, by flags", {}, ["*", "!*/", "!*.xlsx"]],
  ["only spreadsheets, by a file", { ".holdfastignore": "*\n!*/\n!*.xlsx\n" }, []],
  ["no way back into an ignored folder", { ".holdfastignore": "sub/\n!sub/keep.log\n" }, []],
  [
    "case, folders only, escapes and bytes",
    { ".holdfastignore": "*.log\nbuild/\n\\#h\n??.txt\n**/deep/**\n" },
    [],
  ],
  [
    "a deeper file outranks, and a flag outranks both",
    { ".holdfastignore": "*.log\n*.txt", "sub/.holdfastignore": "!keep.log\n/cache\n!*.xlsx" },
    ["c.xlsx", "!e.txt"],
  ],
])("agrees with git: %s", async (_name, files, excludes) => {
  const { source, paths } = await backedUp(files, excludes);
  expect(paths).toEqual(keptByGit(source, excludes));
  expect(PATHS.filter((path) => !paths.includes(path))).not.toEqual([]);
});

const RULES = "/cache\r\né.txt\r\n*.log\r\n";
test.each([
  ["a BOM and CRLF", Buffer.from(`\ufeff${RULES}`)],
  ["UTF-16", Buffer.from(`\ufeff${RULES}`, "utf16le")],
  ["big-endian UTF-16", Buffer.from(`\ufeff${RULES}`, "utf16le").swap16()],
])("an ignore file with %s means what a clean one does", async (_name, bytes) => {
  const { paths } = await backedUp({ ".holdfastignore": bytes });
  expect(PATHS.filter((path) => !paths.includes(path))).toEqual([
    "cache/a",
    "sub/f.log",
    "sub/keep.log",
    "é.txt",
  ]);
});

test("the job's own patterns apply too", async () => {
  const { json, backup } = newCase({ "a.log": "a", "b.log": "b", "c.tmp": "c", d: "d" });
  await json(["jobs", "create", "--exclude", "*.log"]);
  await backup(["--exclude", "*.tmp", "--exclude", "!b.log"]);
  expect((await json(["ls"])).items.map(({ path }) => path)).toEqual(["b.log", "d"]);
});
