import { describe, expect, it } from "vitest";
import { toHex } from "../bytes.ts";
import { HoldfastError } from "../errors.ts";
import { runRestore } from "../restore/restore.ts";
import { MemoryDestination } from "../testing/memory-destination.ts";
import { MemoryStore } from "../testing/memory-store.ts";
import { codec, seededBytes } from "../testing/primitives.ts";

const KIB = 1024;

/** Takes the blocks' buffers away, as a thread does. */
const taking = {
  ...codec,
  extractChunks: (request) =>
    codec.extractChunks(
      structuredClone(request, { transfer: [...new Set(request.blocks.map(({ bytes }) => bytes.buffer))] }),
    ),
};

/** Thirty files in three blocks of one pack. The last repeats the first. */
const TEXTS = Object.fromEntries(
  Array.from({ length: 30 }, (_, index) => [
    `file-${index + 10}`,
    Buffer.from(seededBytes(50 * KIB, (index % 29) + 1)).toString("hex"),
  ]),
);

async function stored() {
  const store = new MemoryStore(taking);
  const { reader } = await store.backUp(TEXTS);
  await Array.fromAsync(reader.walk(await reader.root(), ""));
  store.requests = 0;
  const restore = async () => {
    const destination = new MemoryDestination();
    const { problems } = await runRestore({ reader, destination, windowBytes: 200 * KIB });
    return { problems, texts: destination.texts() };
  };
  return { store, restore };
}

describe("reading ahead", () => {
  it("serves the first two windows from one lookup and one read, and the other thirteen from as few", async () => {
    const { store, restore } = await stored();
    expect(await restore()).toEqual({ problems: [], texts: TEXTS });
    expect(store.requests).toBe(4);
  });

  it("finds blocks again that were moved after they were located", async () => {
    const { store, restore } = await stored();
    const [[hash, pack]] = store.packs;
    const locate = store.locate.bind(store);
    store.locate = async (ids) => {
      const answer = await locate(ids);
      store.locate = locate;
      store.packs.delete(hash);
      await store.putPack(toHex(seededBytes(32)), pack);
      return answer;
    };
    expect(await restore()).toEqual({ problems: [], texts: TEXTS });
    expect(store.packs.has(hash)).toBe(false);
  });

  it.each(["locate", "readPack"])("reports an outage in %s", async (method) => {
    const { store, restore } = await stored();
    const outage = new HoldfastError("store_failed", "The store is down.");
    store[method] = () => Promise.reject(outage);
    await expect(restore()).rejects.toBe(outage);
  });
});
