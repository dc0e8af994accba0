import { spawn } from "node:child_process";
import { once } from "node:events";
import { cp, mkdtemp, readdir, readFile, rm, stat, symlink, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { type HubOptions, startHub, type TestAccount, type TestHub } from "../support/hub.ts";
import { BUILT } from "../support/quick-build.ts";
import { commandOf, descendantsOf, liveProcesses } from "./processes.ts";

const ROOT = join(import.meta.dirname, "../..");
const PATIENCE = { timeout: 30_000, interval: 100 };

let hub: TestHub;
let owner: TestAccount;

beforeAll(async () => {
  hub = await startHub({ dist: BUILT });
  owner = await hub.signUp();
});
afterAll(() => hub.stop());

async function temporaryFolder() {
  const folder = await mkdtemp(join(tmpdir(), "holdfast-launcher-"));
  onTestFinished(() => rm(folder, { recursive: true, force: true }));
  return folder;
}

async function another(options: HubOptions) {
  const started = await startHub(options);
  onTestFinished(() => started.stop());
  return started;
}

const failure = (text: string) => ({ exitCode: 1, message: expect.stringContaining(text) });

function allEnd(pids: number[]) {
  expect(pids.length).toBeGreaterThan(0);
  return vi.waitFor(
    () => expect(liveProcesses().filter(({ pid }) => pids.includes(pid))).toEqual([]),
    PATIENCE,
  );
}

test.each(["SIGTERM", "SIGINT", "SIGKILL"] as const)(
  "after %s no process is left, and the hub starts again with its state",
  async (signal) => {
    const token = await owner.token(["read"]);
    const launcher = hub.process();
    const processes = descendantsOf(launcher.pid);
    await hub.restart(signal);
    expect(launcher.exitCode).toBe(signal === "SIGKILL" ? null : 0);
    await allEnd(processes);
    expect((await token.api.getSession()).organization.id).toBe(owner.organizationId);
    expect(hub.log()).toBe("");
  },
);

test("killing the process that forked the hub ends the hub", async () => {
  const settings = JSON.stringify({ port: 0, host: "127.0.0.1", dataDir: await temporaryFolder() });
  const script =
    "child_process.fork(process.argv[1], [process.argv[2]], { execArgv: [] }).on('message', console.log)";
  const parent = spawn(process.execPath, ["-e", script, join(ROOT, "dist/hub.cjs"), settings]);
  onTestFinished(() => void parent.kill("SIGKILL"));
  expect(String(await once(parent.stdout, "data"))).toContain("url");
  const processes = descendantsOf(parent.pid);
  parent.kill("SIGKILL");
  await allEnd(processes);
});

test("the hub serves again after workerd crashes", async () => {
  const workerd = descendantsOf(hub.process().pid).find((pid) => commandOf(pid).includes("workerd"));
  process.kill(workerd, "SIGKILL");
  await allEnd([workerd]);
  await vi.waitFor(async () => expect((await owner.api.getSession()).role).toBe("owner"), PATIENCE);
});

test("everything in the data folder is private", async () => {
  const names = await readdir(hub.dataDir, { recursive: true });
  expect(names).toContain("holdfast.json");
  const modes = await Promise.all(
    names.map(async (name) => (await stat(join(hub.dataDir, name))).mode & 0o077),
  );
  expect(new Set(modes)).toEqual(new Set([0]));
});

test("a password is stored at the full cost", async () => {
  const entries = await readdir(hub.dataDir, { recursive: true, withFileTypes: true });
  const files = entries.filter((entry) => entry.isFile()).map((entry) => join(entry.parentPath, entry.name));
  const contents = await Promise.all(files.map((file) => readFile(file)));
  expect(contents.some((bytes) => bytes.includes("scrypt$32768$8$3$"))).toBe(true);
});

test("a taken port and a taken folder are named, and the running hub is unharmed", async () => {
  await expect(another({ port: hub.port })).rejects.toMatchObject(failure("is already in use"));
  await expect(another({ dataDir: hub.dataDir })).rejects.toMatchObject(failure("Another hub is running"));
  expect((await owner.api.getSession()).role).toBe("owner");
});

test("a folder that cannot be made, is damaged or is from a newer version is named and left alone", async () => {
  const dataDir = await temporaryFolder();
  const record = join(dataDir, "holdfast.json");
  const newer = JSON.stringify({ secret: "s".repeat(43), migrations: ["catalog/9999_future.sql"] });
  for (const [content, message] of [
    [newer, "written by a newer version"],
    ["{", "is damaged"],
  ]) {
    await writeFile(record, content);
    await expect(another({ dataDir })).rejects.toMatchObject(failure(message));
    expect(await readFile(record, "utf8")).toBe(content);
  }
  await expect(another({ dataDir: join(record, "below") })).rejects.toMatchObject(
    failure("Cannot use the data folder"),
  );
});

test("an upgrade keeps the data and the secret, and a migration that fails is undone whole", async () => {
  const [dataDir, dist] = [await temporaryFolder(), await temporaryFolder()];
  const before = await another({ dataDir });
  const { token } = await (await before.signUp()).token(["read"]);
  await before.halt();
  const secret = async () => JSON.parse(await readFile(join(dataDir, "holdfast.json"), "utf8")).secret;
  const secretBefore = await secret();

  await cp(join(ROOT, "dist"), dist, { recursive: true });
  await symlink(join(ROOT, "node_modules"), join(dist, "node_modules"));
  async function upgrade(statements: string[]) {
    const manifest = JSON.parse(await readFile(join(ROOT, "dist/hub.json"), "utf8"));
    manifest.catalogMigrations.push({ name: "9000_next.sql", statements });
    manifest.migrationNames.push("catalog/9000_next.sql");
    await writeFile(join(dist, "hub.json"), JSON.stringify(manifest));
    return another({ dataDir, dist });
  }
  await expect(upgrade(["create table added (id)", "drop table absent"])).rejects.toMatchObject(
    failure("9000_next.sql failed"),
  );
  const after = await upgrade(["create table added (id)"]);
  expect((await after.api(token).getSession()).scopes).toEqual(["read"]);
  expect(await secret()).toBe(secretBefore);
  await after.halt();
});
