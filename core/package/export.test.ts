import { mkdtempSync, rmSync } from "node:fs";
import { open } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { expect, onTestFinished, test } from "vitest";
import { FlatTrees } from "../folder/flat-trees.ts";
import { totalSize } from "../format/content.ts";
import { MAX_CHUNK_BYTES } from "../format/limits.ts";
import { digests, hashOf } from "../patch/testing/indexes.ts";
import { HeldTrees } from "../read/held-trees.ts";
import { hasUnzip, testWithUnzip } from "../zip/testing/readers.ts";
import { preparePackage } from "./export.ts";
import { indexAt, ORIGIN, openZips } from "./testing/packages.ts";

const ZEROS = Buffer.alloc(64 * 1024);

test.skipIf(!hasUnzip)(
  "a piece that lies past 4 GiB is found by unzip, and here",
  { timeout: 240_000 },
  async () => {
    // Only the last chunk has its true hash. The others are zeros, which take no room on the disk.
    const last = { id: hashOf("last"), size: 4 };
    const chunks = [
      ...Array.from({ length: 2050 }, (_, at) => ({ id: hashOf(`${at}`), size: MAX_CHUNK_BYTES })),
      last,
    ];
    const trees = new HeldTrees();
    const builder = new FlatTrees(digests, trees.add);
    await builder.add("", { kind: "dir", name: "" });
    await builder.add("big", { kind: "file", name: "big", size: totalSize(chunks), chunks });
    const readData = async (wanted) => {
      const data = Buffer.alloc(totalSize(wanted));
      if (wanted.at(-1).id === last.id) data.write("last", data.length - last.size);
      return { data, failures: new Map() };
    };
    const index = indexAt(0, { reader: trees.reader(await builder.finish(), { readData }) });

    const folder = mkdtempSync(join(tmpdir(), "holdfast-package-"));
    const path = join(folder, "big.zip");
    const file = await open(path, "w+");
    onTestFinished(() => file.close().then(() => rmSync(folder, { recursive: true })));
    let size = 0;
    for await (const part of (await preparePackage({ index, digests, origin: ORIGIN, createdAt: 0, crc32 }))
      .parts) {
      for (let at = 0; at < part.length; at += ZEROS.length) {
        const page = part.subarray(at, at + ZEROS.length);
        if (!ZEROS.equals(page)) await file.write(page, 0, page.length, size + at);
      }
      size += part.length;
    }
    expect(size).toBeGreaterThan(2 ** 32);
    expect(testWithUnzip(path, `data/${last.id}`)).toContain("No errors");
    const read = async (offset, length) => {
      const { buffer, bytesRead } = await file.read(Buffer.alloc(length), 0, length, offset);
      return buffer.subarray(0, bytesRead);
    };
    const [bytes] = await (await openZips([{ name: path, size, read }])).readChunks([last.id]);
    expect(String(Buffer.from(bytes))).toBe("last");
  },
);
