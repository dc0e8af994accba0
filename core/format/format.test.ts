import * as fc from "fast-check";
import { describe, expect, it } from "vitest";
import { concatBytes, toHex } from "../bytes.ts";
import { HoldfastError } from "../errors.ts";
import { MemoryStore } from "../testing/memory-store.ts";
import { codec, primitives, seededBytes } from "../testing/primitives.ts";
import { BlockBuilder, openBlock, sealBlock } from "./block.ts";
import { cutChunks } from "./chunker.ts";
import { MAX_CHUNK_BYTES, MIN_CHUNK_BYTES } from "./limits.ts";
import { decodePackTable, encodePack } from "./pack.ts";
import { decodePage, TreeWriter } from "./tree.ts";

const MIB = 1024 * 1024;
const SEEDED = { seed: 1 };

const byteString = (maxLength) =>
  fc.uint8Array({ minLength: 1, maxLength }).map((bytes) => String.fromCharCode(...bytes));
const name = byteString(12).map((text) => `n${text.replace(/[/\0]/g, "_")}`);
const ref = fc.record({
  id: fc.uint8Array({ minLength: 32, maxLength: 32 }).map(toHex),
  size: fc.integer({ min: 1, max: 2 ** 45 }),
});
const content = fc.record({ depth: fc.nat(3), chunks: fc.array(ref, { maxLength: 3 }) });
const metadata = fc.record(
  {
    mode: fc.nat(0o7777),
    owner: fc.record({ uid: fc.nat(2 ** 32 - 1), gid: fc.nat(2 ** 32 - 1) }),
    mtime: fc.record({ seconds: fc.integer({ min: -(2 ** 40), max: 2 ** 40 }), nanos: fc.nat(999_999_999) }),
    extra: fc.record({ id: fc.string({ unit: "binary" }), ignore: fc.array(byteString(5)) }),
  },
  { requiredKeys: [] },
);
const fields = fc.oneof(
  fc
    .record(
      { kind: fc.constant("file"), content, linkGroup: byteString(9), unstable: fc.constant(true) },
      { requiredKeys: ["kind", "content"] },
    )
    .map((file) => ({ ...file, size: file.content.chunks.reduce((total, chunk) => total + chunk.size, 0) })),
  fc.record({ kind: fc.constant("dir"), content, size: fc.maxSafeNat() }),
  fc.record({ kind: fc.constant("symlink"), target: byteString(30) }),
  fc.record({ kind: fc.constant("unreadable") }),
);
const entries = fc
  .uniqueArray(fc.tuple(name, metadata, fields), { selector: ([text]) => text, minLength: 1, maxLength: 8 })
  .map((all) =>
    all
      .map(([text, meta, rest]) => ({ name: text, ...meta, ...rest }))
      .sort((a, b) => (a.name < b.name ? -1 : 1)),
  );
const chunks = fc.array(
  fc.oneof(fc.uint8Array({ minLength: 1, maxLength: 200 }), fc.constant(new Uint8Array(5000))),
  { minLength: 1, maxLength: 5 },
);

async function pageOf(list) {
  const [writer, saved] = [new TreeWriter(), []];
  for (const entry of list) writer.add(entry);
  await writer.finish(async (bytes) => String(saved.push(bytes)));
  return saved[0];
}

function blockOf(parts) {
  const builder = new BlockBuilder("data");
  for (const part of parts) builder.add(primitives.sha256(part), part);
  const { draft, summary } = builder.finish();
  return { ...summary, bytes: sealBlock(draft, primitives) };
}

/** One byte changed, or the end cut off. */
function mutate(bytes, place, change) {
  const index = place % bytes.length;
  return change === 0
    ? bytes.slice(0, index)
    : bytes.map((byte, at) => (at === index ? byte ^ change : byte));
}

describe("chunking", () => {
  const data = seededBytes(24 * MIB, 7);
  const whole = cutChunks(data, true);

  it("keeps to its bounds, at about half a MiB on average", () => {
    expect(whole.reduce((total, size) => total + size)).toBe(data.length);
    expect(Math.min(...whole.slice(0, -1))).toBeGreaterThan(MIN_CHUNK_BYTES);
    expect(data.length / whole.length / MIB).toBeCloseTo(0.5, 0.8);
    expect(cutChunks(new Uint8Array(5 * MIB), true)).toEqual([MAX_CHUNK_BYTES, MAX_CHUNK_BYTES, MIB]);
  });

  it("cuts where it always has, or nothing that is stored would deduplicate", () => {
    expect(whole.slice(0, 8)).toEqual([982859, 772156, 748633, 389654, 487936, 763738, 477608, 476113]);
  });

  it("cuts the same however the file is read", async () => {
    const property = fc.property(fc.integer({ min: MAX_CHUNK_BYTES, max: 9 * MIB }), (window) => {
      const sizes = [];
      for (let offset = 0; offset < data.length; ) {
        for (const size of cutChunks(
          data.subarray(offset, offset + window),
          offset + window >= data.length,
        )) {
          sizes.push(size);
          offset += size;
        }
      }
      expect(sizes).toEqual(whole);
    });
    await fc.assert(property, { ...SEEDED, numRuns: 8 });
  });
});

describe("what is written reads back", () => {
  it("for any entries", async () => {
    await fc.assert(
      fc.asyncProperty(
        entries,
        async (list) => void expect(decodePage(await pageOf(list), "id")).toEqual(list),
      ),
      SEEDED,
    );
  });

  it("for any blocks in a pack, which never has the same name twice", async () => {
    const property = fc.property(fc.array(chunks, { minLength: 1, maxLength: 4 }), (groups) => {
      const blocks = groups.map(blockOf);
      const pack = encodePack(blocks);
      expect(primitives.sha256(encodePack(blocks))).not.toBe(primitives.sha256(pack));
      const table = decodePackTable(pack, pack.length);
      expect(table).toMatchObject(
        blocks.map(({ bytes, ...summary }) => ({ ...summary, length: bytes.length })),
      );
      for (const [index, { offset, length }] of table.entries()) {
        const opened = openBlock(pack.subarray(offset, offset + length), primitives);
        for (const part of groups[index])
          expect(toHex(opened.get(primitives.sha256(part)))).toBe(toHex(part));
      }
    });
    await fc.assert(property, { ...SEEDED, numRuns: 50 });
  });

  it("when compression throws", () => {
    const builder = new BlockBuilder("data");
    builder.add("00".repeat(32), new Uint8Array(999));
    const sealed = sealBlock(builder.finish().draft, { compress: () => expect.unreachable() });
    expect(openBlock(sealed, primitives).get("00".repeat(32))).toHaveLength(999);
  });
});

describe("damaged input", () => {
  const parses = (parse) => {
    try {
      parse();
    } catch (error) {
      expect(error).toBeInstanceOf(HoldfastError);
    }
  };

  it("ends a tree's or a table's parse in a clear error, if in any", async () => {
    const property = fc.asyncProperty(
      entries,
      chunks,
      fc.nat(),
      fc.nat(255),
      async (list, parts, place, change) => {
        const [page, pack] = [await pageOf(list), mutate(encodePack([blockOf(parts)]), place, change)];
        parses(() => decodePage(mutate(page, place, change), "id"));
        parses(() => decodePackTable(pack, pack.length));
      },
    );
    await fc.assert(property, { ...SEEDED, numRuns: 500 });
  });

  it("never comes out of a block as a chunk", async () => {
    const property = fc.asyncProperty(chunks, fc.nat(), fc.nat(255), async (parts, place, change) => {
      let offset = 0;
      const wanted = parts.map((part) => {
        offset += part.length;
        return { id: primitives.sha256(part), size: part.length, offset: offset - part.length };
      });
      const { output, failures } = await codec.extractChunks({
        blocks: [{ bytes: mutate(blockOf(parts).bytes, place, change), wanted }],
        output: offset,
      });
      const expected = parts.map((part, index) =>
        failures.some(({ id }) => id === wanted[index].id) ? new Uint8Array(part.length) : part,
      );
      expect(toHex(output)).toBe(toHex(concatBytes(expected)));
    });
    await fc.assert(property, { ...SEEDED, numRuns: 300 });
  });

  it.each(["..", ".", "a/b", "a\0", ""])("is refused when a tree names %j", async (bad) => {
    const page = concatBytes([
      Uint8Array.of(1, bad.length),
      new TextEncoder().encode(bad),
      Uint8Array.of(3, 0),
    ]);
    expect(() => decodePage(page, "id")).toThrow("is not allowed");
  });

  it("is refused when a tree has a name twice, which could put a link in a folder's place", async () => {
    const once = await pageOf([{ kind: "symlink", name: "a", target: "/" }]);
    expect(() => decodePage(concatBytes([once, once.subarray(1)]), "id")).toThrow("repeated");
    expect(() => decodePage(once, "id", "a")).toThrow("repeated");
  });
});

// Cuts, page breaks and encodings all feed this id. If it changes, stored data stops deduplicating.
it("gives a known tree the root that it has always had", async () => {
  const many = Array.from({ length: 2000 }, (_, index) => [`many/${index}`, `${index}`]);
  const { root } = await new MemoryStore().backUp({
    ...Object.fromEntries(many),
    big: seededBytes(40 * MIB),
    "\xff": { link: "big" },
    empty: { dir: true },
  });
  expect(root).toMatchInlineSnapshot(`"fb87d3c4ea81963420b0b10f60e76042510838170943b154c6dc63eaeb80cdda"`);
});
