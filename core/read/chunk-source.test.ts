import { describe, expect, it, vi } from "vitest";
import { HoldfastError } from "../errors.ts";
import { MemoryFolder } from "../folder/testing/memory-folder.ts";
import { hashes, restoredHashes } from "../testing/memory-destination.ts";
import { MemorySource } from "../testing/memory-source.ts";
import { MemoryStore } from "../testing/memory-store.ts";
import { primitives, seededBytes } from "../testing/primitives.ts";
import { withFallback } from "./chunk-source.ts";
import { SnapshotReader } from "./snapshot-reader.ts";

const large = seededBytes(3_000_000);
const source = new MemorySource({ a: "one", b: "two", large, twin: "one" });
const expected = hashes(source.files());
const raw = () => new MemoryFolder().backUp("raw_tree_v1", source);
const joined = (copies, onFallback) =>
  new SnapshotReader(
    withFallback(
      copies.map(({ reader }) => reader.source),
      onFallback,
    ),
    copies[0].root,
  );

function takeDown({ folder }, code, message = code) {
  return vi.spyOn(folder, "get").mockRejectedValue(new HoldfastError(code, message));
}

describe("falling back", () => {
  it("leaves the second copy alone while the first is whole", async () => {
    const copies = [await new MemoryStore().backUp(source), await raw()];
    expect(await restoredHashes(joined(copies))).toEqual(expected);
    expect(copies[1].folder.bytesRead).toBe(0);
  });

  it("pieces a file together from copies that are each damaged", async () => {
    const copies = [await raw(), await raw()];
    copies[0].folder.objects.get("data/large")[0] ^= 1;
    copies[0].folder.objects.delete("data/b");
    copies[1].folder.objects.get("data/large")[large.length - 1] ^= 1;
    const onFallback = vi.fn();
    expect(await restoredHashes(joined(copies, onFallback))).toEqual(expected);
    expect(onFallback.mock.calls).toEqual([[0, expect.stringMatching(/data\/(b|large)/)]]);
  });

  it("takes the trees from another format", async () => {
    const store = new MemoryStore();
    const copies = [await store.backUp(source), await new MemoryFolder().backUp("archive_v1", source)];
    store.packs.clear();
    expect(await restoredHashes(joined(copies))).toEqual(expected);
  });

  it.each(["store_failed", "node_offline", "not_found", "snapshot_gone"])("asks once on %s", async (code) => {
    const copies = [await raw(), await raw()];
    const get = takeDown(copies[0], code);
    expect(await restoredHashes(joined(copies))).toEqual(expected);
    expect(get).toHaveBeenCalledOnce();
  });

  it("does not hide a cancellation", async () => {
    const copies = [await raw(), await raw()];
    takeDown(copies[0], "cancelled");
    await expect(joined(copies).root()).rejects.toMatchObject({ code: "cancelled" });
  });

  it("gives the first copy's cause when all fail", async () => {
    const chunk = { id: primitives.sha256("two"), size: 3 };
    const copies = [await raw(), await raw()];
    copies[0].folder.objects.delete("data/b");
    copies[1].folder.spoil("data/b", "two");
    expect((await joined(copies).readData([chunk])).failures.get(chunk.id)).toMatch(/missing/);
    expect((await joined(copies).source.findMissing([chunk])).size).toBe(0);
    takeDown(copies[0], "node_offline", "The node is away.");
    expect((await joined(copies).readData([chunk])).failures.get(chunk.id)).toBe("The node is away.");
    takeDown(copies[1], "store_failed");
    await expect(joined(copies).readData([chunk])).rejects.toMatchObject({ code: "node_offline" });
  });
});
