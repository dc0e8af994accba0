import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { startSite } from "../agent/site.ts";
import { serveForTest } from "./testing/proxy.ts";
import { describeTree, MIB, noise, pathsIn, writeTree } from "./testing/tree.ts";

const { hub, api, scratch, stateDir, holdfast, newCase, addMachine, addJob, addDisk } = await startSite({
  ownHub: true,
});
const PASSPHRASE = "correct horse battery staple";
const using = (passphrase, more = {}) => ({ env: { HOLDFAST_PASSPHRASE: passphrase, ...more } });
const UNLOCKED = using(PASSPHRASE);
const BIG = noise(3 * MIB, "encryption");
const FILES = { "payroll-2031/salaries.txt": "top-secret-content", "big.bin": BIG, "empty/": "" };

function expectHubLacks(...secrets) {
  const stored = readdirSync(hub.dataDir, { recursive: true, withFileTypes: true }).filter((entry) =>
    entry.isFile(),
  );
  const contents = stored.map((entry) => readFileSync(join(entry.parentPath, entry.name)));
  expect(contents.some((bytes) => bytes.includes("HFPACK"))).toBe(true);
  for (const secret of secrets)
    expect(
      contents.some((bytes) => bytes.includes(secret)),
      String(secret),
    ).toBe(false);
}

const home = newCase(FILES, UNLOCKED);
execFileSync("mkfifo", [join(home.source, "skipped-pipe")]);
const first = await home.backup(["--encrypt"]);
execFileSync("rm", [join(home.source, "skipped-pipe")]);
writeFileSync(join(home.source, "added.txt"), "more");
const second = await home.backup();

test("backs up, browses and restores, and the hub holds no name, content or passphrase", async () => {
  expect([first.recovery_key, second.recovery_key]).toEqual([
    expect.stringMatching(/^HFRK(-\w{4}){8}$/),
    undefined,
  ]);
  expect(second.transfer_bytes).toBeLessThan(2000);
  expectHubLacks(
    "payroll-2031",
    "top-secret",
    "skipped-pipe",
    home.source,
    PASSPHRASE,
    BIG.subarray(MIB, MIB + 32),
  );

  await home.restore();
  expect(describeTree(home.target)).toEqual(describeTree(home.source));
  expect(await home.restore()).toMatchObject({ added: 0, replaced: 0 });
  expect((await home.run(["ls", "-r"])).stdout).toContain("payroll-2031/salaries.txt");
  expect((await home.run(["cat", "payroll-2031/salaries.txt"])).stdout).toBe("top-secret-content");
  expect((await home.json(["diff", first.run_id])).items).toMatchObject([
    { change: "added", path: "added.txt" },
  ]);
  expect((await home.json(["history", "added.txt"])).items).toHaveLength(2);
  expect((await home.json(["status", home.source])).items).toEqual([]);
});

test("a missing or wrong passphrase changes nothing, and a new one rewrites nothing", async () => {
  const own = newCase({ a: "a" }, UNLOCKED);
  expect(await own.run(["backup", own.source, "--encrypt"], using(undefined))).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("HOLDFAST_PASSPHRASE"),
  });
  expect((await api.listJobs({ query: { name: own.job } })).items).toEqual([]);
  const { recovery_key } = await own.backup(["--encrypt"]);
  expect((await own.backup([], { code: 2, ...using(undefined) })).error.message).toContain("is encrypted");

  await own.json(
    ["key", "passphrase"],
    using(recovery_key, { HOLDFAST_NEW_PASSPHRASE: "quite another one" }),
  );
  expect((await own.restore([], { code: 1 })).error.code).toBe("wrong_passphrase");
  expect(existsSync(own.target)).toBe(false);
  const file = join(own.folder, "passphrase.txt");
  writeFileSync(file, Buffer.from("\ufeffquite another one \r\n\r\n", "utf16le"));
  const replaced = await own.json(["key", "recovery", "--passphrase-file", file]);
  await own.restore([], { code: 1, ...using(recovery_key) });
  await own.restore([], using(replaced.recovery_key));
  expect(pathsIn(own.target)).toEqual(["a"]);
});

test("a hub that calls the job plain is sent nothing, and neither is a plain job with --encrypt", async () => {
  const [plain, seen] = [newCase({ a: "a" }), []];
  const { job_id } = await plain.backup();
  expect((await plain.backup(["--encrypt"], { code: 1, ...UNLOCKED })).error.message).toContain(
    "not encrypted",
  );

  let lie = {};
  const url = await serveForTest(async (request, response) => {
    seen.push(request.url);
    const body = request.method === "GET" ? undefined : Buffer.concat(await Array.fromAsync(request));
    const headers = {
      authorization: request.headers.authorization ?? "",
      "content-type": "application/json",
    };
    const answer = await fetch(hub.url + request.url, { method: request.method, headers, body });
    response.end(JSON.stringify({ ...(await answer.json()), ...lie }));
  });
  await home.json(["key", "save"], { url, stateDir: home.folder });
  for (lie of [{ encryption: null }, { encryption: null, id: job_id }]) {
    const { error } = await home.backup([], { url, stateDir: home.folder, code: 1 });
    expect(error).toMatchObject({ code: "job_encrypted", message: expect.stringContaining("key forget") });
  }
  expect(seen.filter((path) => path.includes("/runs"))).toEqual([]);
  expect(await home.json(["key", "forget"], { stateDir: home.folder })).toEqual({ forgotten: true });
});

test("a saved key needs no passphrase, and no backup takes it in", async () => {
  await home.json(["key", "save"]);
  await home.json(["ls"], using(undefined));
  const plain = newCase();
  await plain.json(["backup", join(stateDir, "config")]);
  expect((await plain.json(["ls"])).items.map(({ name }) => name)).toEqual(["encrypted-jobs"]);
  await home.json(["key", "forget"]);
  await home.json(["ls"], { code: 2, ...using(undefined) });
});

test("packages are made on the client, open without a key, and go back into an encrypted job", async () => {
  const [full, part] = [join(home.folder, "full.zip"), join(home.folder, "part.zip")];
  await home.json(["export", "--snapshot", first.run_id, "--out", full]);
  expect((await home.json(["export", "--base", "last", "--out", part])).data_count).toBe(1);
  const to = join(home.folder, "from-packages");
  await holdfast.json(["restore", "--package", full, part, "--to", to]);
  expect(describeTree(to)).toEqual(describeTree(home.source));

  const other = newCase({}, UNLOCKED);
  await other.json(["import", full, "--encrypt"]);
  expect((await other.json(["import", part])).transfer_bytes).toBeLessThan(2000);
  await other.restore();
  expect(describeTree(other.target)).toEqual(describeTree(home.source));
  expectHubLacks("payroll-2031", "top-secret", home.source);
});

test("sync keeps a job encrypted, and encrypts a plain one on request", async () => {
  const { token } = await (await hub.signUp()).token(["admin"]);
  const plain = newCase({ "big.bin": noise(MIB, "plain") }, UNLOCKED);
  await plain.backup();
  for (const [own, flags] of [
    [home, []],
    [plain, ["--encrypt"]],
  ]) {
    const sync = () => own.json(["sync", "--all", "--to", hub.url, "--peer-token", token, ...flags]);
    expect([(await sync()).items.length > 0, (await sync()).items]).toEqual([true, []]);
    const to = join(own.folder, "synced");
    await own.json(["restore", "--to", to], { token, code: 2, ...using(undefined) });
    await own.json(["restore", "--to", to], { token });
    expect(describeTree(to)).toEqual(describeTree(own.source));
  }
});

test("an agent needs the key, and with --encrypted-only serves no plain job", async () => {
  const machine = await addMachine({ args: ["--encrypted-only"] });
  const plain = await addJob(machine, { name: "plain-on-agent" });
  expect((await plain.ended(await plain.start())).error).toContain("--encrypted-only");

  const { target_id } = await addDisk(machine);
  const file = join(scratch, "jobs.yaml");
  const source = writeTree(join(machine.disk, "secret"), FILES);
  const described = {
    name: "on-agent",
    encrypted: true,
    target: target_id,
    source: { node: machine.name, path: source },
  };
  writeFileSync(file, JSON.stringify({ jobs: [described] }));
  expect((await holdfast.run(["apply", file], UNLOCKED)).stderr).toContain("HFRK-");
  expect((await holdfast.run(["config", "--job", "on-agent"])).stdout).toContain("encrypted: true");
  const run = (code) =>
    holdfast.run(["snapshot", "--job", "on-agent", "--wait"]).then((result) => {
      expect(result.code, result.stderr).toBe(code);
      return result;
    });
  expect((await run(1)).stderr).toContain("holdfast key save");

  await holdfast.json(["key", "save", "--job", "on-agent"], {
    stateDir: join(machine.disk, "home"),
    ...UNLOCKED,
  });
  await run(0);
  const to = join(machine.disk, "restored");
  mkdirSync(to);
  const { stdout } = await holdfast.run(["restore", "--job", "on-agent", "--node", machine.name, "--to", to]);
  expect(stdout).toMatch(/is done: added 2, folders 2, written 3\.1 MB\./);
  expect(describeTree(to)).toEqual(describeTree(source));
  expectHubLacks("payroll-2031", "top-secret");
});
