import { execFileSync, spawnSync } from "node:child_process";
import { chmodSync, copyFileSync, mkdirSync, readdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { describeTree, MIB, noise, pathsIn } from "../command/testing/tree.ts";
import { type CommandOptions, DIST, startCommand } from "../support/command.ts";
import { fillVolume, startRig } from "./rig.ts";

const { access, bucket, proxy, folder, newKey, upload } = await startRig();
const isRoot = process.getuid?.() === 0;

function start(
  job: string,
  key: string,
  data: string,
  { env, args = [], ...options }: Partial<CommandOptions> & { args?: string[] } = {},
) {
  return startCommand(["volume", job, "--data", data, ...args], {
    stateDir: "/no/state",
    env: {
      ARCHIVE_URL: `s3://${access.bucket}/${key}`,
      S3_ENDPOINT: access.endpoint,
      S3_ACCESS_KEY: access.access_key,
      S3_SECRET_KEY: `${access.secret_key}\n`,
      S3_REGION: undefined,
      ...env,
    },
    ...options,
  });
}

const run = (...args: Parameters<typeof start>) => start(...args).ended;

async function expectFailure(code: string, ...args: Parameters<typeof start>) {
  const result = await run(...args);
  const lines = result.stdout.trimEnd().split("\n");
  expect(lines[0]).toMatch(`CODEHUB_JOB=${args[0]} ARCHIVE_URL=`);
  expect(lines.at(-1)).toMatch(new RegExp(`^RESULT=FAIL CODEHUB_ERROR=${code} DETAIL=".+"$`));
  expect(result.stdout + result.stderr).not.toMatch(/secret\+key|wrong-secret|test-access-key/);
  expect(result.code).toBe(1);
  return lines.at(-1);
}

test("logs each step, and uses the key as given", async () => {
  const key = 'odd key//a%20b+c?d#"e"\t.tgz';
  const url = JSON.stringify(`s3://backups/${key}`);
  const [source, target] = [fillVolume(folder()), folder({ extra: "x" })];
  const log = (job: string, ...steps: string[]) => ({
    code: 0,
    stderr: "",
    stdout: `CODEHUB_JOB=${job} ARCHIVE_URL=${url}\n${steps.map((step) => `STEP=${step} RESULT=OK\n`).join("")}RESULT=OK\n`,
  });
  expect(await run("archive", key, source)).toMatchObject(log("archive", "CHECK", "UPLOAD", "META"));
  expect((await bucket.list("odd", {})).objects.map((object) => object.key)).toEqual([key, `${key}.meta`]);
  expect(await run("archive", key, source)).toMatchObject(log("archive", "CHECK"));
  expect(await run("restore", key, target)).toMatchObject(
    log("restore", "DOWNLOAD", "VERIFY", "EXTRACT", "SYNC"),
  );
  expect(describeTree(target)).toEqual(describeTree(source));
  expect(JSON.parse((await run("archive", key, source, { args: ["--json"] })).stdout)).toEqual({
    already_archived: true,
  });
});

test("gives each code for its cause", async () => {
  const [data, junk] = [folder({ precious: "keep" }), Buffer.from("junk")];
  await expectFailure("S3_ACCESS_ERROR", "archive", newKey(), data, {
    env: { S3_SECRET_KEY: "wrong-secret" },
  });
  await expectFailure("S3_ACCESS_ERROR", "restore", "", data, {
    env: { ARCHIVE_URL: "s3://no-such-bucket/a" },
  });
  await expectFailure("ARCHIVE_NOT_FOUND", "restore", newKey(), data);
  await expectFailure("META_NOT_FOUND", "restore", await upload(junk, null), data);
  await expectFailure("CHECKSUM_MISMATCH", "restore", await upload(junk, `sha256:${"a".repeat(64)}`), data);
  await expectFailure("TAR_EXTRACT_FAILED", "restore", await upload(junk), data);
  await expectFailure("UNKNOWN", "archive", newKey(), join(data, "missing"));
  expect(pathsIn(data)).toEqual(["precious"]);
});

test("a mistake in the settings is UNKNOWN, with exit code 1 and no request", async () => {
  const data = folder();
  expect(await expectFailure("UNKNOWN", "restore", "a", data, { env: { S3_ACCESS_KEY: "" } })).toContain(
    "S3_ACCESS_KEY",
  );
  await expectFailure("UNKNOWN", "restore", "a", data, {
    env: { ARCHIVE_URL: "s3://id:wrong-secret/x@backups/a" },
  });
  await expectFailure("UNKNOWN", "archive", "a/../b", data);
  await expectFailure("UNKNOWN", "archive", "a", data, { args: ["--no-such-flag"] });
  expect(proxy.requests).toEqual([]);
});

test("scratch space that runs out is DISK_FULL, and the volume is untouched", async () => {
  const [key, data] = [newKey(), folder({ precious: "keep" })];
  await run("archive", key, folder({ large: "text ".repeat(MIB) }));
  const program = ["sh", "-c", 'ulimit -f 1000; exec "$@"', "sh", process.execPath, join(DIST, "bin.cjs")];
  await expectFailure("DISK_FULL", "restore", key, data, { program });
  expect(pathsIn(data)).toEqual(["precious"]);
});

const canMount = spawnSync("unshare", ["-rm", "mount", "-t", "tmpfs", "none", folder()]).status === 0;

test.runIf(canMount)("a small disk as scratch space or as the volume is DISK_FULL", async () => {
  const [key, small] = [newKey(), folder()];
  await run("archive", key, folder({ large: "text ".repeat(MIB) }));
  const mounted = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs -o size=1m none "$0" && exec "$@"', small];
  const program = [...mounted, process.execPath, join(DIST, "bin.cjs")];
  const scratch = { program, env: { TMPDIR: small } };
  expect(await expectFailure("DISK_FULL", "restore", key, folder(), scratch)).toContain("temporary folder");
  expect(await expectFailure("DISK_FULL", "restore", key, small, { program })).toContain("to the volume");
});

test("ends itself at its deadline", async () => {
  proxy.fault = () => true;
  expect(
    await expectFailure("UNKNOWN", "archive", newKey(), folder(), { env: { HOLDFAST_DEADLINE: "1" } }),
  ).toContain("timed out");
});

/** Gives what the job had logged. */
async function killAfter(step: string, ...args: Parameters<typeof start>) {
  const job = start(...args);
  job.child.stdout.on("data", () => job.output().stdout.includes(step) && job.child.kill("SIGKILL"));
  return (await job.ended).stdout;
}

test.each(["CHECK", "UPLOAD", "META"])(
  "an archive that is killed after %s can simply be run again",
  async (step) => {
    const [key, source, target] = [newKey(), fillVolume(folder()), folder()];
    // The next step waits, so that the kill comes before it ends.
    const next = { CHECK: "uploadId", UPLOAD: ".meta" }[step];
    proxy.fault = ({ method, url }) => method === "PUT" && next !== undefined && url.includes(next);
    expect(await killAfter(`STEP=${step}`, "archive", key, source)).toContain(`STEP=${step}`);
    expect((await bucket.size(`${key}.meta`)) !== undefined).toBe(step === "META");
    proxy.reset();
    expect([(await run("archive", key, source)).code, (await run("restore", key, target)).code]).toEqual([
      0, 0,
    ]);
    expect(describeTree(target)).toEqual(describeTree(source));
  },
);

test("a restore that is killed after any step leaves no scratch file, and can simply be run again", async () => {
  const files = Object.fromEntries(
    Array.from({ length: 100 }, (_, index) => [`many/${index}`, noise(5000, `${index}`)]),
  );
  const [key, source, env] = [newKey(), fillVolume(folder(files)), { TMPDIR: folder() }];
  await run("archive", key, source);
  for (const step of ["DOWNLOAD", "VERIFY", "EXTRACT", "SYNC"]) {
    const target = folder({ "stale/file": "x" });
    expect(await killAfter(`STEP=${step}`, "restore", key, target, { env })).toContain(`STEP=${step}`);
    expect((await run("restore", key, target, { env })).code).toBe(0);
    expect(describeTree(target)).toEqual(describeTree(source));
    // A kill between creating a scratch file and unlinking it leaves an empty one.
    expect(readdirSync(env.TMPDIR).filter((name) => statSync(join(env.TMPDIR, name)).size > 0)).toEqual([]);
  }
});

test("works for a user who is not root, and a file that cannot be read yields no .meta", async () => {
  const [key, source, target, home] = [
    newKey(),
    fillVolume(folder()),
    folder({ "closed/file": "x" }),
    folder(),
  ];
  // That user may not be able to reach the checkout.
  const program = [join(home, "node"), join(home, "holdfast.cjs")];
  copyFileSync(process.execPath, program[0]);
  copyFileSync(join(DIST, "holdfast.cjs"), program[1]);
  writeFileSync(join(source, "secret"), "x", { mode: 0 });
  chmodSync(join(target, "closed"), 0);
  if (isRoot) {
    execFileSync("chown", ["-hR", "1000:1000", source, target, home]);
    for (const volume of [source, target]) mkdirSync(join(volume, "lost+found"), 0o700);
  }
  const user = { program, env: { TMPDIR: home }, ...(isRoot && { uid: 1000, gid: 1000 }) };
  expect(await expectFailure("UNKNOWN", "archive", key, source, user)).toContain("permission denied");
  expect(await bucket.size(`${key}.meta`)).toBeUndefined();

  chmodSync(join(source, "secret"), 0o400);
  expect((await run("archive", key, source, user)).code).toBe(0);
  for (const _ of ["over closed folders", "over its own read-only ones"]) {
    expect((await run("restore", key, target, user)).code).toBe(0);
    expect({ ...describeTree(target), "lost+found": "" }).toEqual({
      ...describeTree(source),
      "lost+found": "",
    });
  }
});
