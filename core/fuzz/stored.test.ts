// What is read back from a store, a cache or a socket.
import { FileCache } from "../backup/file-cache.ts";
import { concatBytes, fromHex } from "../bytes.ts";
import { loadFolder } from "../folder/load.ts";
import { FORMATS, identity, MemoryFolder } from "../folder/testing/memory-folder.ts";
import { ByteWriter } from "../format/binary.ts";
import { BlockBuilder, openBlock, sealBlock } from "../format/block.ts";
import { decodeList, writeRefs } from "../format/content.ts";
import { encodeManifest } from "../format/manifest.ts";
import { decodePackTable } from "../format/pack.ts";
import { decodePage, decodeRoot } from "../format/tree.ts";
import { encodeMessage, framesOf, MessageReader } from "../link/wire.ts";
import { readCandidate } from "../recover/stored-snapshots.ts";
import { parseMultistatus, splitListing } from "../stores/webdav/multistatus.ts";
import { MemorySource, memoryCache } from "../testing/memory-source.ts";
import { MemoryStore } from "../testing/memory-store.ts";
import { codec, primitives } from "../testing/primitives.ts";
import { verifySnapshot } from "../verify/verify.ts";
import { asText, fuzz } from "./testing/fuzz.ts";
import { TREE } from "./testing/tree.ts";

const { sha256 } = primitives;
const [store, cache, source] = [new MemoryStore(), memoryCache(), new MemorySource(TREE)];
const { root, reader, summary } = await store.backUp(source, { cacheStorage: cache });
const packs = [...store.packs.values()];

fuzz("packs", packs, (pack) =>
  decodePackTable(pack, pack.length).map(({ offset, length }) =>
    openBlock(pack.subarray(offset, offset + length), primitives),
  ),
);

function blockOf(...texts) {
  const builder = new BlockBuilder("data");
  for (const text of texts) builder.add(sha256(text), Buffer.from(text));
  return builder.finish().draft;
}
const raw = { compress: (data) => data };
fuzz(
  "blocks",
  [sealBlock(blockOf("a", "b"), raw), sealBlock(blockOf("a".repeat(999), "b"), primitives)],
  (block) => openBlock(block, primitives),
);

const pages = [await reader.root(), await reader.find("d")].map(({ content }) => content.chunks[0].id);
fuzz("trees", await Promise.all([root, ...pages].map((id) => reader.source.readTree(id))), (page, index) =>
  index === 0 ? decodeRoot(page, root) : decodePage(page, root),
);

const list = new ByteWriter();
writeRefs(
  list,
  [1, 300, 70_000].map((size) => ({ id: root, size })),
);
fuzz("chunk lists", [list.copy()], (bytes) => decodeList(bytes, { id: root, size: 70_301 }));

const manifest = { ...identity, format: "chunked_v1", version: 1, ended_at: 2, summary, root };
fuzz("manifests", [encodeManifest(manifest)], async (bytes) => {
  const found = await readCandidate({ get: async () => bytes }, { name: "run", isFolder: false });
  return found.manifest && new Date(found.manifest.ended_at * 1000).toISOString();
});

/** With each hash that vouches for the mutant made right. */
function vouchedFor(original, key, bytes) {
  const folder = original.clone();
  const edit = (name, change) =>
    folder.objects.set(name, Buffer.from(JSON.stringify({ ...JSON.parse(folder.text(name)), ...change })));
  const chain = [
    [
      "entries.jsonl.zst",
      "index.json",
      (frame) => ({ entries: [{ sha256: sha256(frame), frame: [frame.length, bytes.length] }] }),
    ],
    ["index.json", "manifest.json", (index) => ({ index: { size: index.length, sha256: sha256(index) } })],
    ["manifest.json", "complete.json", (text) => ({ manifest_sha256: sha256(text) })],
  ];
  folder.objects.set(key, key === "entries.jsonl.zst" ? primitives.compress(bytes) : bytes);
  const start = chain.findIndex(([name]) => name === key);
  for (const [name, voucher, change] of start < 0 ? [] : chain.slice(start))
    edit(voucher, change(folder.objects.get(name)));
  return folder;
}

for (const format of FORMATS) {
  const { folder, root } = await new MemoryFolder().backUp(format, TREE);
  // Entries thrice, since they have the most fields.
  const keys = [...folder.keys("payload"), "index.json", "manifest.json", "complete.json"].concat(
    Array(3).fill("entries.jsonl.zst"),
  );
  const opened = (key) =>
    key.endsWith(".zst") ? primitives.decompress(folder.objects.get(key)) : folder.objects.get(key);
  fuzz(`the files and entry lines of ${format}`, keys.map(opened), async (bytes, index) => {
    const changed = vouchedFor(folder, keys[index], bytes);
    await loadFolder({ store: changed, codec, root });
    const { problems } = await verifySnapshot(changed.reader(root), { readData: true });
    return problems.length === 0 || undefined;
  });
}

const CACHE_HEADER_BYTES = 1 + 32 + 4;
fuzz("caches", [cache.bytes.subarray(CACHE_HEADER_BYTES)], async (frame) => {
  const header = Buffer.concat([cache.bytes.subarray(0, 1), fromHex(sha256(frame)), Buffer.alloc(4)]);
  header.writeUInt32LE(frame.length, CACHE_HEADER_BYTES - 4);
  const loaded = new FileCache(codec, { load: async () => concatBytes([header, frame]) });
  await loaded.load();
  loaded.blocks();
  const [file] = await source.list("d");
  return (await loaded.folder("d"))(file);
});

const call = { type: "call", id: 1, name: "target", args: [{ $a: [undefined] }, Uint8Array.of(1, 2, 3)] };
const [whole] = framesOf(encodeMessage(call));
fuzz("the link's frames", [whole], (frame) => {
  const messages = new MessageReader();
  return messages.read(frame) ?? messages.read(Uint8Array.of(1, ...whole.subarray(1)));
});
fuzz("the link's messages", [JSON.stringify({ ...call, args: [{ $: [0, 3] }, { $: null }] })], (text) => {
  const message = Buffer.concat([Buffer.alloc(4), text, Buffer.from("abc")]);
  message.writeUInt32BE(text.length);
  const messages = new MessageReader();
  return Array.from(framesOf(message), (frame) => messages.read(frame)).at(-1);
});

const resource = (href, properties) =>
  `<D:response><D:href>${href}</D:href><D:propstat><D:prop>${properties}</D:prop><D:status>HTTP/1.1 200 OK</D:status></D:propstat></D:response>`;
const listing = `<?xml version="1.0"?><D:multistatus xmlns:D="DAV:">${resource("/a/", "<D:resourcetype><D:collection/></D:resourcetype>")}${resource("http://host/a/b%20&amp;&#x41;&#66;", "<D:getcontentlength>12</D:getcontentlength>")}</D:multistatus>`;
fuzz("WebDAV listings", [listing], (bytes) => {
  const resources = parseMultistatus(asText(bytes));
  return resources && splitListing(resources, "http://host/a/");
});
