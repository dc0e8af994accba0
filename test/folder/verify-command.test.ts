import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { seededBytes } from "../../core/testing/primitives.ts";
import { createCommand } from "../support/command.ts";
import { startHub } from "../support/hub.ts";

/** Changes a byte of `content` wherever the hub keeps it. Content that does not compress is kept as it is. */
function spoil(dataDir, content) {
  for (const entry of readdirSync(dataDir, { recursive: true, withFileTypes: true })) {
    if (!entry.isFile() || !entry.parentPath.includes("blobs")) continue;
    const path = join(entry.parentPath, entry.name);
    const bytes = readFileSync(path);
    const offset = bytes.indexOf(content.subarray(1000, 1032));
    if (offset >= 0) writeFileSync(path, bytes.fill(~bytes[offset], offset, offset + 1));
  }
}

it("passes a whole snapshot, and names the file once its stored data is damaged", async () => {
  const hub = await startHub();
  const stateDir = mkdtempSync(join(tmpdir(), "holdfast-verify-"));
  onTestFinished(async () => {
    await hub.stop();
    rmSync(stateDir, { recursive: true });
  });
  const { token } = await (await hub.signUp()).token(["backup", "read", "manage"]);
  const holdfast = createCommand({ url: hub.url, token, stateDir });
  const [source, photo] = [join(stateDir, "source"), seededBytes(300_000)];
  mkdirSync(join(source, "photos"), { recursive: true });
  writeFileSync(join(source, "photos/cat.jpg"), photo);
  writeFileSync(join(source, "other.bin"), seededBytes(1000, 2));
  const { run_id } = await holdfast.json(["backup", source, "--job", "home"]);

  const verify = ["verify", "--job", "home", "--snapshot", run_id];
  const whole = { run_id, files: 2, folders: 1, bytes: 301_000, problems: [] };
  expect(await holdfast.json(verify)).toMatchObject({ ...whole, read_data: false });
  expect(await holdfast.json([...verify, "--read-data"])).toMatchObject({ ...whole, read_data: true });

  spoil(hub.dataDir, photo);
  const { code, stdout } = await holdfast.run(["verify", "--job", "home", "--read-data"]);
  expect(code).toBe(1);
  expect(stdout).toMatch(
    /^damaged photos\/cat\.jpg: The chunk .*\nSnapshot \w+ is damaged: 1 problem in 2 files/,
  );
});
