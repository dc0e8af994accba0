import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { openLocalStore } from "../../agent/stores/local-store.ts";
import { nodeTransport } from "../../agent/stores/transport.ts";
import { backUpToFolder } from "../../core/folder/backup.ts";
import { folderChunkSource } from "../../core/folder/reader.ts";
import { identity, MIB } from "../../core/folder/testing/memory-folder.ts";
import { fromText } from "../../core/names.ts";
import { SnapshotReader } from "../../core/read/snapshot-reader.ts";
import { copyToFolder } from "../../core/replicate/to-folder.ts";
import { openRemoteStore } from "../../core/stores/remote.ts";
import { hashes, restoredHashes } from "../../core/testing/memory-destination.ts";
import { MemorySource } from "../../core/testing/memory-source.ts";
import { codec, seededBytes } from "../../core/testing/primitives.ts";
import { systemClock } from "../../core/time.ts";
import { verifySnapshot } from "../../core/verify/verify.ts";
import { startS3 } from "../support/servers/s3.ts";
import { startWebDav } from "../support/servers/webdav.ts";

async function remote(start) {
  const server = await start();
  onTestFinished(() => server.stop());
  return (job) => openRemoteStore(server.access, job, { transport: nodeTransport() });
}

const TARGETS = {
  async local_dir() {
    const base = await mkdtemp(join(tmpdir(), "holdfast-folder-"));
    onTestFinished(() => rm(base, { recursive: true }));
    return (job) => openLocalStore(base, job);
  },
  webdav: () => remote(startWebDav),
  s3: () => remote(startS3),
};

it.each(Object.keys(TARGETS))("backs up, converts and verifies a job's first copies on %s", async (type) => {
  const openJob = await TARGETS[type]();
  const [raw, archive] = ["raw", "archive"].map(openJob).map((job) => ({
    put: (key, body, sha256) => job.put(`run/${key}`, body, sha256),
    get: (key, range) => job.get(`run/${key}`, range),
  }));
  const names = [
    "a b+c?#&.txt",
    "100%",
    "%41",
    "d/e/f",
    "latin\xe9",
    "line\n",
    "x".repeat(255),
    fromText("grüße"),
  ];
  const source = new MemorySource({ ...Object.fromEntries(names.map((name) => [name, name])), empty: "" });
  source.set("large", seededBytes(9 * MIB));
  let reads = 0;
  source.beforeRead = (path) =>
    path === "large" && ++reads === 2 && source.set(path, seededBytes(9 * MIB, 2));

  const common = { identity, codec, clock: systemClock, endedAt: 2 };
  const { root, summary } = await backUpToFolder({ ...common, store: raw, format: "raw_tree_v1", source });
  const readerOf = (store) => new SnapshotReader(folderChunkSource({ store, codec, root }), root);
  await copyToFolder(readerOf(raw), { ...common, store: archive, format: "archive_v1", summary });
  for (const reader of [raw, archive].map(readerOf)) {
    expect(await restoredHashes(reader)).toEqual(hashes(source.files()));
    for (const readData of [false, true])
      expect((await verifySnapshot(reader, { readData })).problems).toEqual([]);
  }
});
