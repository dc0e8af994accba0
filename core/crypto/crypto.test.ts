import { createDecipheriv, createHash, createHmac, hkdfSync } from "node:crypto";
import * as fc from "fast-check";
import { describe, expect, it } from "vitest";
import { keyFile } from "../api/schemas/keys.ts";
import { fromHex } from "../bytes.ts";
import { BLOCK_HEADER_BYTES, BlockBuilder } from "../format/block.ts";
import { cutChunks } from "../format/chunker.ts";
import { hashes, restoredHashes } from "../testing/memory-destination.ts";
import { MemorySource } from "../testing/memory-source.ts";
import { MemoryStore } from "../testing/memory-store.ts";
import { codec, newKey, PASSPHRASE, quickScrypt, seededBytes } from "../testing/primitives.ts";
import { createKey, lockWithPassphrase, unlockKey } from "./key-file.ts";
import { Recutter } from "./recut.ts";
import { authenticManifest, makeSeal, openSeal } from "./seal.ts";

const MIB = 1024 * 1024;
const [mine, other] = [await newKey(), await newKey()];
const unlock = (secret, file = mine.file) => unlockKey(file, secret, quickScrypt);
const WRONG = { code: "wrong_passphrase" };
const DAMAGED = { code: "data_damaged" };

describe("a key file", () => {
  it("opens with the passphrase or the recovery key, and with nothing else", async () => {
    expect(keyFile.parse(mine.file)).toEqual(mine.file);
    expect(await unlock(PASSPHRASE)).toEqual(mine.key);
    expect(await unlock(mine.recoveryKey)).toEqual(mine.key);
    await expect(unlock(`${PASSPHRASE}!`)).rejects.toMatchObject(WRONG);
    await expect(unlock(other.recoveryKey)).rejects.toThrow("recovery key is mistyped");
  });

  it("takes a recovery key as people type it", async () => {
    const typed = ` ${mine.recoveryKey.toLowerCase().replaceAll("0", "O").replaceAll("1", "l")}\r\n`;
    for (const text of [
      typed,
      typed.replaceAll("-", " "),
      typed.replaceAll("-", "–"),
      mine.recoveryKey.slice(5),
    ])
      expect((await unlock(text)).id).toBe(mine.key.id);
  });

  it("takes either spelling of an accent, and a passphrase that looks like a recovery key", async () => {
    for (const [chosen, typed] of [
      ["caf\u00e9", "cafe\u0301"],
      [other.recoveryKey, other.recoveryKey],
    ]) {
      const passphrase = await lockWithPassphrase(mine.key, chosen, quickScrypt);
      expect((await unlock(typed, { ...mine.file, passphrase })).id).toBe(mine.key.id);
    }
  });

  it("cannot pass one key off as another, or ask for endless work", async () => {
    await expect(unlock(PASSPHRASE, { ...other.file, key_id: mine.key.id })).rejects.toMatchObject(WRONG);
    const greedy = { ...mine.file, passphrase: { ...mine.file.passphrase, log_n: 30 } };
    await expect(unlock(PASSPHRASE, greedy)).rejects.toThrow("too much memory");
    await expect(createKey(" ", quickScrypt)).rejects.toThrow("must not be empty");
  });
});

describe("an encrypted block", () => {
  const content = new TextEncoder().encode("a secret, ".repeat(20));
  async function seal(using) {
    const builder = new BlockBuilder("data");
    builder.add(await using.chunkId(content), content);
    return using.sealBlock(builder.finish().draft);
  }

  it("is what the format document says, by another implementation", async () => {
    const derive = (purpose) =>
      Buffer.from(hkdfSync("sha256", mine.key.secret, "", `holdfast v1 ${purpose}`, 32));
    expect(mine.key.id).toBe(createHash("sha256").update(derive("proof")).digest("hex"));
    expect(await mine.codec.chunkId(content)).toBe(
      createHmac("sha256", derive("chunk ids")).update(content).digest("hex"),
    );
    const block = await seal(mine.codec);
    const decipher = createDecipheriv("aes-256-gcm", derive("blocks"), block.subarray(21, 33));
    decipher.setAAD(block.subarray(0, 21)).setAuthTag(block.subarray(-16));
    const body = Buffer.concat([decipher.update(block.subarray(33, -16)), decipher.final()]);
    expect([block[16], body.subarray(0, 4)]).toEqual([3, Buffer.from(fromHex("28b52ffd"))]);
  });

  it("is refused after any change, under another key, and in plain text", async () => {
    const block = await seal(mine.codec);
    expect([...(await mine.codec.openBlock(block)).values()].map((chunk) => chunk.length)).toEqual([200]);
    for (let at = 0; at < block.length; at++) {
      await expect(mine.codec.openBlock(block.with(at, block[at] ^ 1))).rejects.toMatchObject(DAMAGED);
      await expect(mine.codec.openBlock(block.subarray(0, at))).rejects.toMatchObject(DAMAGED);
    }
    await expect(other.codec.openBlock(block)).rejects.toMatchObject(DAMAGED);
    await expect(mine.codec.openBlock(await seal(codec))).rejects.toMatchObject(DAMAGED);
    expect((await seal(mine.codec)).subarray(BLOCK_HEADER_BYTES)).not.toEqual(
      block.subarray(BLOCK_HEADER_BYTES),
    );
  });
});

it("cuts at other places under each key, to about the same size", () => {
  const data = seededBytes(32 * MIB);
  const cuts = [undefined, mine.key.gear, other.key.gear].map((gear) => cutChunks(data, true, gear));
  expect(new Set(cuts.map(String)).size).toBe(3);
  for (const sizes of cuts) expect(Math.abs(sizes.length - 64)).toBeLessThan(20);
});

it("refuses a source that is read under another key", async () => {
  await expect(new MemoryStore().backUp({ a: "a" }, { codec: mine.codec })).rejects.toThrow("another key");
});

it("a seal holds for one root of one snapshot, and for what the manifest says of it", async () => {
  const counts = { source_files: 1, source_dirs: 2, source_bytes: 3 };
  const source = { client: "command", host: "h", path: "/home" };
  const facts = { root: "a".repeat(64), name: "n", started_at: 5 };
  const seal = await makeSeal(mine.key, "run", { ...facts, ...counts, source });
  const manifest = { ...facts, run_id: "run", summary: counts, source: null, seal };
  expect((await authenticManifest(mine.key, manifest)).source).toEqual(source);
  const edits = [
    { run_id: "other" },
    { root: "b".repeat(64) },
    { seal: undefined },
    { seal: "%" },
    { name: null },
    { started_at: 6 },
    { summary: { ...counts, source_bytes: 4 } },
  ];
  for (const edit of edits)
    await expect(authenticManifest(mine.key, { ...manifest, ...edit })).rejects.toThrow("not authentic");
  await expect(openSeal(other.key, manifest)).rejects.toThrow("not authentic");
});

it("a snapshot that is cut again is the one that a backup under that key makes", async () => {
  const size = fc.oneof(fc.nat(300), fc.nat(3 * MIB), fc.constant(18 * MIB));
  await fc.assert(
    fc.asyncProperty(fc.array(size, { maxLength: 4 }), async (sizes) => {
      const files = Object.fromEntries(
        sizes.map((length, index) => [`d${index % 2}/f${index}`, seededBytes(length, length)]),
      );
      const source = new MemorySource({ ...files, twin: "x", "d0/twin": "x", link: { link: "twin" } });
      const [plain, keyed] = [
        await new MemoryStore().backUp(source),
        await new MemoryStore(mine.codec).backUp(source),
      ];
      const recut = await new Recutter({ codec }).recut(keyed.reader);
      expect([recut.rootId, keyed.root === plain.root]).toEqual([plain.root, false]);
      expect(await restoredHashes(recut)).toEqual(hashes(source.files()));
      expect((await new Recutter({ codec: mine.codec }).recut(recut)).rootId).toBe(keyed.root);
    }),
    { seed: 8, numRuns: 4 },
  );
});
