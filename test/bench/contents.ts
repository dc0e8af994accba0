import { execFile } from "node:child_process";
import { mkdtempSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { promisify } from "node:util";
import { gzipSync } from "node:zlib";
import { allItems } from "../../core/api/client.ts";
import {
  MAX_ARCHIVE_ENTRIES,
  MAX_EXPANDED_BYTES,
  MAX_POSTED_BYTES,
} from "../../core/api/schemas/packages.ts";
import { END_MARK_BYTES, encodeHeader } from "../../core/tar/header.ts";
import { seededBytes } from "../../core/testing/primitives.ts";
import { formatBytes, formatCount } from "../../core/units.ts";
import { DIST } from "../support/command.ts";
import { drain, type MeteredHub, withMeteredHub } from "./metered/hub.ts";
import { atTwoSizes, check } from "./metered/limits.ts";
import { rebuildCopyOf, verifyJob } from "./metered/runs.ts";
import type { Settings } from "./tools.ts";
import { filesIn, unpackLinux } from "./tree.ts";

interface Folder {
  path: string;
  files: number;
  bytes: number;
}

/** The requests that read a whole tree, or take one in. */
export async function benchContents(settings: Settings): Promise<void> {
  const tree = realpathSync(settings.tree ?? unpackLinux(settings.scratch));
  const [part, whole] = tenthAndWhole(tree);
  // The work follows the files in some cases, and the bytes in others.
  const factor = Math.max(whole.files / part.files, whole.bytes / part.bytes);
  const folderOf = (size: number) => (size === 1 ? part : whole);
  const describe = ({ path, files, bytes }: Folder) =>
    `${basename(path)}: ${formatCount(files, "file")}, ${formatBytes(bytes)}`;
  await atTwoSizes([1, factor], { titleOf: (size) => describe(folderOf(size)), grows: /./ }, (size) =>
    withMeteredHub(settings.scratch, (hub) => countTree(hub, folderOf(size).path, settings)),
  );
  const titleOf = (files: number) => formatCount(files, "file");
  await atTwoSizes([MAX_ARCHIVE_ENTRIES / 10, MAX_ARCHIVE_ENTRIES], { titleOf, grows: /./ }, (files) =>
    withMeteredHub(settings.scratch, (hub) => countArchive(hub, files)),
  );
}

/** The folder that is nearest to a tenth of the tree, in both files and bytes. */
function tenthAndWhole(tree: string): [Folder, Folder] {
  const folders = new Map<string, Folder>();
  for (const file of filesIn(tree)) {
    const { size } = statSync(file);
    for (let path = dirname(file); path.length >= tree.length; path = dirname(path)) {
      const { files = 0, bytes = 0 } = folders.get(path) ?? {};
      folders.set(path, { path, files: files + 1, bytes: bytes + size });
    }
  }
  const whole = folders.get(tree);
  const distance = ({ files, bytes }: Folder) =>
    Math.hypot(Math.log((10 * files) / whole.files), Math.log((10 * bytes) / whole.bytes));
  return [[...folders.values()].sort((left, right) => distance(left) - distance(right))[0], whole];
}

async function countTree(hub: MeteredHub, source: string, { scratch }: Settings): Promise<void> {
  const { api } = hub;
  const job = await hub.createJob();
  const cache = mkdtempSync(join(scratch, "cache-"));
  const env = { ...process.env, HOLDFAST_URL: hub.url, HOLDFAST_TOKEN: hub.token, HOLDFAST_CACHE_DIR: cache };
  const backUp = async (...flags: string[]) => {
    const args = [join(DIST, "bin.cjs"), "backup", source, "--job", job.name, "--json", ...flags];
    return JSON.parse((await promisify(execFile)(process.execPath, args, { env })).stdout);
  };
  const { run_id, source_bytes } = await hub.count("First backup", backUp);
  // It differs in nearly every folder.
  const base = (await backUp("--exclude", "Makefile")).run_id;
  const { params } = job.of(run_id);

  const zipped = await hub.count("Zip", () => drain(api.downloadZip({ params, query: {} })));
  check(zipped > source_bytes, `The zip has only ${zipped} bytes.`);
  await hub.count("Export", () => drain(api.exportPackage({ params, query: {} })));
  const pages = (call, query) => () =>
    Array.fromAsync(allItems((cursor) => call({ params, query: { ...query, limit: 1000, cursor } })));
  await hub.count("Find, with no match", pages(api.findEntries, { pattern: "no such name" }));
  await hub.count("Diff", pages(api.diffSnapshots, { base }));
  await hub.count("Verification of both", () => verifyJob(hub, job, 100));

  // From one snapshot to the other, so it is merged onto the whole tree.
  const exported = await api.exportPackage({ params, query: { base } });
  const body = new Uint8Array(await exported.arrayBuffer());
  const { added } = await hub.count("Import of a package", () =>
    api.importArchive({ params: job.params, query: {}, body }),
  );
  check(added > 0, "The package added nothing.");
  await rebuildCopyOf(hub, job, 3);
}

/** At 25,000 files it is at each limit of a posted archive: entries, bytes, and bytes once expanded. */
async function countArchive(hub: MeteredHub, files: number): Promise<void> {
  const size = Math.floor(MAX_EXPANDED_BYTES / MAX_ARCHIVE_ENTRIES / 512) * 512;
  const noise = Math.floor((0.85 * MAX_POSTED_BYTES) / MAX_ARCHIVE_ENTRIES);
  const parts = Array.from({ length: files }, (_, number) => [
    encodeHeader({ kind: "file", path: `${number}`.padStart(250, "n"), size }),
    seededBytes(noise, number + 1),
    new Uint8Array(size - noise),
  ]);
  const body = gzipSync(Buffer.concat([...parts.flat(), new Uint8Array(END_MARK_BYTES)]));
  const { params } = await hub.createJob();
  const name = `A posted archive of ${formatBytes(body.length)}`;
  const { source_files } = await hub.count(name, () => hub.api.importArchive({ params, query: {}, body }));
  check(source_files === files, `${name} gave ${source_files} files.`);
}
