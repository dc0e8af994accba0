// The real deploy script and the real wrangler, against a stand-in for Cloudflare's API on loopback.
import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { startCloudflare } from "./cloudflare.ts";

const SCRIPT = join(import.meta.dirname, "../../scripts/deploy.ts");

test("a deploy provisions, migrates before it uploads, and sets the secret only once", async () => {
  const cloudflare = await startCloudflare();
  onTestFinished(cloudflare.stop);
  const deploy = () => promisify(execFile)(process.execPath, [SCRIPT], { env: cloudflare.env });

  await deploy();
  expect(cloudflare.changes.splice(0)).toEqual(["database", "bucket", "worker", "secret"]);
  expect(cloudflare.tablesAtUpload()).toEqual(expect.arrayContaining(["users", "jobs"]));
  expect(cloudflare.secrets.get("HUB_SECRET")).toHaveLength(43);
  expect(cloudflare.uploaded().bindings.map(({ name }) => name)).toEqual(
    expect.arrayContaining(["ASSETS", "BUCKET", "DB", "JOBS"]),
  );

  await deploy();
  expect(cloudflare.changes).toEqual(["worker"]);
}, 300_000);
