// What other programs and other hubs hand in.
import { crc32, gzipSync } from "node:zlib";
import { strToU8, unzipSync, zipSync } from "fflate";
import { assemble } from "../package/assemble.ts";
import { ArchiveSource } from "../package/plain/source.ts";
import { contentsOf, exportZip, indexAt, openZips } from "../package/testing/packages.ts";
import { applyPatch, rollPatch } from "../patch/apply.ts";
import { diffIndexes } from "../patch/diff.ts";
import { indexText, nameOfIndex, readIndex } from "../patch/index-text.ts";
import { decodeMeta, encodeMeta } from "../patch/meta.ts";
import { patchText, readPatch } from "../patch/patch-text.ts";
import { bytesOf, digests, textOf } from "../patch/testing/indexes.ts";
import { BLOCK_BYTES, checksumOf, FIELD, paddingAfter } from "../tar/entry.ts";
import { END_MARK_BYTES, encodeHeader } from "../tar/header.ts";
import { MemoryStore } from "../testing/memory-store.ts";
import { codec } from "../testing/primitives.ts";
import { fuzz } from "./testing/fuzz.ts";
import { TREE } from "./testing/tree.ts";

const store = new MemoryStore();
const { empty: _, link, ...kept } = TREE;
const base = indexAt(1, await store.backUp(TREE));
const next = indexAt(2, await store.backUp({ ...kept, moved: link, "d/a": "changed", added: "new" }));

fuzz("indexes", [await bytesOf(indexText(base))], async (bytes) =>
  nameOfIndex(await readIndex(textOf(bytes, 997)), digests),
);

const patch = await bytesOf(patchText(await diffIndexes(base, next, digests)));
fuzz("patches", [patch, patch], async (bytes, index) => {
  const read = await readPatch(textOf(bytes, 997));
  return index === 0 ? applyPatch(base, read, digests) : rollPatch(next, read, digests);
});

const chunk = { id: "0".repeat(64), size: 5 };
const common = { name: "a", mode: 0o644, owner: { uid: 1, gid: 2 }, mtime: { seconds: 3, nanos: 4 } };
const described = [
  { ...common, kind: "file", size: 5, chunks: [chunk], linkGroup: "\xff", extra: { id: "a", meta: [1] } },
  { ...common, kind: "symlink", target: "%\xff" },
];
fuzz("meta objects", described.map(encodeMeta), (bytes, index) => {
  const { kind, chunks = [] } = described[index];
  return decodeMeta(bytes, { path: "a", kind, meta: chunk.id, chunks: chunks.map(({ id }) => id) });
});

const openPackage = async (zip) => contentsOf(await assemble(await openZips([zip]), { codec }));
const exported = await exportZip(base);
fuzz("packages", [exported], openPackage);

const members = unzipSync(exported);
fuzz("a package's description", [members["pkg/pkg_info.json"]], (info) =>
  openPackage(zipSync({ ...members, "pkg/pkg_info.json": info }, { level: 0 })),
);

const unpack = (bytes) =>
  ArchiveSource.unpack(bytes, { name: "It", codec, crc32, maxBytes: 1_000_000, maxEntries: 100 });
const files = { "d/": new Uint8Array(), "d/a": strToU8("plain ".repeat(50)), ü: strToU8("x") };
const zips = [0, 6].map((level) => zipSync(files, { level, mtime: 1_700_000_000_000 }));
fuzz("zips", zips, unpack);

const padded = (text) => Buffer.concat([Buffer.from(text), new Uint8Array(paddingAfter(text.length))]);
const header = (entry, type) => {
  const block = Buffer.from(encodeHeader({ mode: 0o644, mtime: { seconds: 1, nanos: 0 }, ...entry }));
  if (type) block.write(type, FIELD.type[0]);
  return block;
};
const member = (path, text, type) => [header({ kind: "file", path, size: text.length }, type), padded(text)];
const pax = (...records) =>
  member("pax", records.map((text) => `${text.length + 4} ${text}\n`).join(""), "x");
const oldSparse = member("old", "ab", "S");
for (const [offset, value] of [
  [386, 7],
  [398, 2],
  [483, 99],
])
  oldSparse[0].write(value.toString(8).padStart(11, "0"), offset);
const tars = [
  [
    header({ kind: "dir", path: "d" }),
    header({
      kind: "symlink",
      path: "n".repeat(200),
      target: "\xff".repeat(120),
      mtime: { seconds: -1, nanos: 5 },
    }),
    ...member("d/a", "plain"),
    header({ kind: "hardlink", path: "same", target: "d/a" }),
  ],
  [...member("././@LongLink", "long/name", "L"), ...member("cut", "x"), ...oldSparse],
  [...pax("GNU.sparse.size=99", "GNU.sparse.map=7,2"), ...member("holes", "ab")],
  [
    ...pax("GNU.sparse.major=1", "GNU.sparse.name=holes", "GNU.sparse.realsize=99"),
    ...member("x", `${"1\n7\n2\n".padEnd(BLOCK_BYTES, "\0")}ab`),
  ],
].map((parts) => withChecksums(Buffer.concat([...parts, new Uint8Array(END_MARK_BYTES)])));

function withChecksums(bytes) {
  const tar = Buffer.from(bytes);
  for (let at = 0; at + BLOCK_BYTES <= tar.length; at += BLOCK_BYTES) {
    const block = tar.subarray(at, at + BLOCK_BYTES);
    if (block.includes("ustar"))
      block.write(`${checksumOf(block).toString(8).padStart(6, "0")}\0 `, FIELD.checksum[0]);
  }
  return tar;
}
fuzz("tars", tars, (bytes) => unpack(withChecksums(bytes)));
fuzz(
  "gzip streams",
  tars.map((tar) => gzipSync(tar)),
  unpack,
);
