import { execFile } from "node:child_process";
import { cp, mkdir, mkdtemp, readdir, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { basename, delimiter, join } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { expect, onTestFinished, test, vi } from "vitest";
import { signUpAt } from "../../worker/testing/accounts.ts";
import { createCommand } from "../support/command.ts";

const ROOT = join(import.meta.dirname, "../..");
const NOT_SOURCE = [".git", ".holdfast", ".wrangler", "dist", "node_modules"];
const TIMEOUT = 900_000;

/** The host's own Node, as a user has it: this project's tools are off the path. */
const PATH = process.env.PATH.split(delimiter)
  .filter((folder) => !folder.includes("node_modules"))
  .join(delimiter);

async function run(cwd: string, program: string, ...args: string[]) {
  const { stdout } = await promisify(execFile)(program, args, { cwd, env: { ...process.env, PATH } });
  return stdout.trim();
}

async function workFolder() {
  const folder = await mkdtemp(join(tmpdir(), "holdfast-install-"));
  onTestFinished(() => rm(folder, { recursive: true, force: true }), TIMEOUT);
  return folder;
}

/** Installs in an empty folder, serves, backs a folder up and restores it. */
async function expectToWork(work: string, source: string) {
  const cwd = join(work, "app");
  await mkdir(cwd);
  await writeFile(join(cwd, "package.json"), "{}");
  await run(cwd, "npm", "install", "--prefer-offline", "--no-audit", "--no-fund", source);

  const env = { PATH, NODE_COMPILE_CACHE: undefined };
  const program = [join(cwd, "node_modules/.bin/holdfast")];
  const holdfast = createCommand({ program, cwd, stateDir: join(work, "state"), env });
  const hub = holdfast.start(["serve", "--port", "0", "--data-dir", "hub", "--json"]);
  try {
    const { url } = await Promise.race([
      vi.waitFor(() => JSON.parse(hub.output().stdout), { timeout: 120_000 }),
      hub.ended.then(({ stderr }) => Promise.reject(new Error(`The hub ended: ${stderr}`))),
    ]);
    expect(await (await fetch(url)).text()).toContain("<script");
    const download = await fetch(`${url}/download/holdfast.cjs`);
    expect(download.headers.get("content-disposition")).toContain("attachment");
    expect(await download.text()).toMatch(/^#!\/usr\/bin\/env node\n/);

    const { token, api } = await (await signUpAt({ url, transport: fetch })).token(["backup", "read"]);
    await mkdir(join(cwd, "source/notes"), { recursive: true });
    await writeFile(join(cwd, "source/notes/today.txt"), "Keep this.\n");
    const login = { url, token, env: { ...env, HOLDFAST_PASSPHRASE: "a passphrase at the full cost" } };
    await holdfast.json(["backup", "source", "--job", "notes", "--encrypt"], login);
    await holdfast.json(["restore", "--job", "notes", "--to", "restored"], login);
    expect((await api.listJobs()).items[0].encryption.passphrase).toMatchObject({ log_n: 15, r: 8, p: 3 });
    expect(await readFile(join(cwd, "restored/notes/today.txt"), "utf8")).toBe("Keep this.\n");
  } finally {
    hub.child.kill();
    await hub.ended;
  }
}

async function commitCopy(work: string) {
  const repository = join(work, "repository");
  // A copy, so that changes which are not yet committed are tested too.
  await cp(ROOT, repository, {
    recursive: true,
    filter: (path) => path === ROOT || !NOT_SOURCE.includes(basename(path)),
  });
  const settings = ["user.name=test", "user.email=test@example.com", "commit.gpgsign=false"];
  const git = (...args: string[]) =>
    run(repository, "git", ...settings.flatMap((text) => ["-c", text]), ...args);
  await git("init", "--quiet");
  await git("add", "--all");
  await git("commit", "--quiet", "--no-verify", "--message", "Test");
  return `git+${pathToFileURL(repository)}`;
}

async function pack(work: string) {
  const output = await run(ROOT, "npm", "pack", "--silent", "--pack-destination", work);
  return join(work, output.split("\n").at(-1));
}

// From git, npm installs every tool, builds, and then packs the clone, so that way covers the other.
const [origin, makeSource] = process.env.HOLDFAST_TEST_GIT ? ["a git URL", commitCopy] : ["npm pack", pack];

test(`installed from ${origin}, it serves, backs up and restores`, { timeout: TIMEOUT }, async () => {
  const work = await workFolder();
  await expectToWork(work, await makeSource(work));

  const installed = join(work, "app/node_modules/holdfast");
  const [{ files }] = JSON.parse(await run(ROOT, "npm", "pack", "--dry-run", "--json"));
  const packed = files.map(({ path }) => join(installed, path));
  const found = (await readdir(installed, { recursive: true, withFileTypes: true }))
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name));
  const isCompiled = (path: string) => path.startsWith(join(installed, "dist/.compiled"));
  expect(found.some(isCompiled)).toBe(true);
  expect(packed.sort()).toEqual(found.filter((path) => !isCompiled(path)).sort());
});

test("the lock file names no registry", async () => {
  const { packages } = JSON.parse(await readFile(join(ROOT, "package-lock.json"), "utf8"));
  expect(Object.keys(packages).filter((path) => packages[path].resolved)).toEqual([]);
});
