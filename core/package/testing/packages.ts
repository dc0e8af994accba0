import { crc32 } from "node:zlib";
import { snapshotIndex } from "../../patch/snapshot-index.ts";
import { bytesOf, digests } from "../../patch/testing/indexes.ts";
import { walkAll } from "../../read/walk-all.ts";
import { readFile } from "../../testing/memory-store.ts";
import { bytesInput } from "../../zip/input.ts";
import { preparePackage } from "../export.ts";
import { PackageSet } from "../package-set.ts";

export const ORIGIN = {
  hubUrl: "https://hub.example",
  jobName: "job",
  jobId: "job",
  runId: "run",
  sourcePath: null,
};

/** The index of a snapshot that was made on this day of 1970. */
export const indexAt = (day, { reader }) =>
  snapshotIndex(reader, { predecessor: null, time: day * 86_400 }, digests);

export async function exportZip(index, base) {
  const { parts } = await preparePackage({ index, base, digests, origin: ORIGIN, createdAt: 0, crc32 });
  return bytesOf(() => parts);
}

export function openZips(zips, options = {}) {
  const inputs = zips.map((zip, at) => (zip instanceof Uint8Array ? bytesInput(`${at}.zip`, zip) : zip));
  return PackageSet.open(inputs, { digests, ...options });
}

/** Each path with a file's text, or with the kind of anything else. */
export async function contentsOf(reader) {
  const contents = {};
  for await (const placed of walkAll(reader)) {
    for (const { path, entry } of placed.filter(({ path }) => path !== ""))
      contents[path] =
        entry.kind === "file" ? Buffer.from(await readFile(reader, entry)).toString("latin1") : entry.kind;
  }
  return contents;
}
