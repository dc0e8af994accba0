import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { chmodSync, linkSync, mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeEach } from "vitest";
import { nodeTransport } from "../../agent/stores/transport.ts";
import { S3Bucket } from "../../core/stores/s3/bucket.ts";
import { noise, writeTree } from "../command/testing/tree.ts";
import { startProxy } from "../support/servers/proxy.ts";
import { startS3 } from "../support/servers/s3.ts";

export const sha256 = (bytes: Uint8Array) => createHash("sha256").update(bytes).digest("hex");

/** An S3 server behind a proxy, and scratch folders, for one test file. */
export async function startRig() {
  const server = await startS3();
  const proxy = await startProxy(server.access.endpoint);
  const scratch = mkdtempSync(join(tmpdir(), "holdfast-volumes-"));
  chmodSync(scratch, 0o755);
  beforeEach(proxy.reset);
  afterAll(async () => {
    await Promise.all([proxy.stop(), server.stop()]);
    execFileSync("chmod", ["-R", "u+rwX", scratch]);
    rmSync(scratch, { recursive: true, force: true });
  });
  const bucket = new S3Bucket(server.access, { transport: nodeTransport() });
  let count = 0;
  const newKey = () => `archives/${++count}/home.tar.gz`;
  return {
    proxy,
    bucket,
    newKey,
    access: { ...server.access, endpoint: proxy.url },
    folder: (files: Parameters<typeof writeTree>[1] = {}) =>
      writeTree(join(scratch, `folder-${++count}`), files),
    /** Stores an archive that was made elsewhere, and gives its key. */
    async upload(archive: Uint8Array, meta: string | null = `sha256:${sha256(archive)}`) {
      const key = newKey();
      await bucket.put(key, archive);
      if (meta !== null) await bucket.put(`${key}.meta`, Buffer.from(meta));
      return key;
    },
  };
}

/** Fills a folder with what every tar format can hold, and with `isRich` also what ustar cannot. */
export function fillVolume(root: string, isRich = true) {
  writeTree(root, {
    "notes.txt": "hello",
    empty: "",
    "empty folder/": "",
    "bin/run": "#!/bin/sh\n",
    "locked/file": "read-only",
    "café/日本語 🎒.txt": "text",
    [`${"d".repeat(70)}/${"f".repeat(70)}`]: "a long path",
    "mixed.bin": Buffer.concat([
      noise(1_200_000),
      Buffer.from("text ".repeat(300_000)),
      Buffer.alloc(2_000_000),
    ]),
  });
  linkSync(join(root, "notes.txt"), join(root, "bin/hard"));
  symlinkSync("../notes.txt", join(root, "bin/soft"));
  symlinkSync("/no/such/place", join(root, "dangling"));
  if (isRich) {
    writeTree(root, {
      [`${"ü".repeat(120)}/${"n".repeat(255)}`]: "a long name",
      "line\nbreak": "x",
      old: "x",
    });
    symlinkSync("t".repeat(300), join(root, "long link"));
  }
  chmodSync(join(root, "bin/run"), 0o751);
  chmodSync(join(root, "locked/file"), 0o444);
  chmodSync(join(root, "locked"), 0o555);
  // Whole seconds, which is all that some formats keep.
  execFileSync("find", [root, "-exec", "touch", "-h", "-d", "@1600000000", "{}", "+"]);
  return root;
}
