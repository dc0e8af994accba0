import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import * as fc from "fast-check";
import { afterAll, expect, onTestFinished, test, vi } from "vitest";
import { runBackup } from "../../core/backup/backup.ts";
import { restoredHashes } from "../../core/testing/memory-destination.ts";
import { memoryCache } from "../../core/testing/memory-source.ts";
import { MemoryStore } from "../../core/testing/memory-store.ts";
import { codec } from "../../core/testing/primitives.ts";
import { systemClock } from "../../core/time.ts";
import { HANDLERS } from "../threads/handlers.ts";
import { DiskSource } from "./source.ts";

const scratch = fs.mkdtempSync(join(tmpdir(), "holdfast-source-"));
afterAll(() => fs.rmSync(scratch, { recursive: true }));

let leftOut = 0;
const pool = {
  size: 1,
  async run(name, input) {
    const output = await HANDLERS[name](input, codec);
    if (name === "listFolders") leftOut += output.unchanged.flat().length;
    return output;
  },
};

const path = fc.constantFrom("a", "b/a", "b/c", "b/d/e", "b0", "c", "c.txt", "z/\u00e9", "z/z");
const change = fc.tuple(
  fc.constantFrom("write", "write", "empty", "remove", "chmod", "link", "ignore"),
  path,
  fc.nat(9),
);
const round = fc.record({
  changes: fc.array(change, { maxLength: 6 }),
  excludes: fc.subarray(["a", "/b/d", "*.txt"], { maxLength: 1 }),
  losesStore: fc.nat(5).map((value) => value === 0),
});

function apply(root, [kind, name, number]) {
  const file = join(root, name);
  fs.mkdirSync(dirname(file), { recursive: true });
  if (kind === "write" || kind === "empty")
    fs.writeFileSync(file, kind === "write" ? `content ${number}` : "");
  if (kind === "ignore") fs.writeFileSync(join(dirname(file), ".holdfastignore"), number % 2 ? "c\n" : "");
  if (!fs.existsSync(file)) return;
  if (kind === "remove") fs.rmSync(file);
  if (kind === "chmod") fs.chmodSync(file, 0o600 + number);
  if (kind === "link" && !fs.existsSync(`${file}-link`)) fs.linkSync(file, `${file}-link`);
}

test("a backup that passes unchanged files on unseen equals one that reads everything", async () => {
  // Files count as settled at once, so each round waits for the kernel's next tick instead.
  const now = systemClock.now;
  const later = vi.spyOn(systemClock, "now").mockImplementation(() => now() + 5000);
  onTestFinished(() => later.mockRestore());
  await fc.assert(
    fc.asyncProperty(fc.array(round, { minLength: 3, maxLength: 6 }), async (rounds) => {
      const root = fs.mkdtempSync(join(scratch, "tree-"));
      const cacheStorage = memoryCache();
      let store = new MemoryStore();
      for (const { changes, excludes, losesStore } of rounds) {
        await systemClock.sleep(12);
        for (const each of changes) apply(root, each);
        if (losesStore) store = new MemoryStore();
        const [fresh, committed] = [new MemoryStore(), []];
        const shared = { source: new DiskSource(root, pool), codec, clock: systemClock, excludes };
        const sink = {
          lookUp: (ids) => store.lookUp(ids),
          hold: (ids) => store.hold(ids),
          putPack: (hash, bytes) => store.putPack(hash, bytes),
          commit: ({ blockIds }) => committed.push(...blockIds) && store.commit(),
        };
        const [cached, full] = [
          await runBackup({ ...shared, sink, cacheStorage }),
          await runBackup({ ...shared, sink: fresh }),
        ];
        const { read_files: _files, read_bytes: _bytes, transfer_bytes: _sent, ...counts } = full.summary;
        expect(cached).toMatchObject({ root: full.root, summary: counts });

        const locate = vi.spyOn(store, "locate");
        expect(await restoredHashes(store.reader(cached.root))).toEqual(
          await restoredHashes(fresh.reader(full.root)),
        );
        const used = (await Promise.all(locate.mock.results.map(({ value }) => value))).flatMap(
          ({ blocks }) => blocks,
        );
        expect(committed).toEqual(expect.arrayContaining(used.map(({ id }) => id)));
        locate.mockRestore();
      }
    }),
    { seed: 9, numRuns: 40 },
  );
  expect(leftOut).toBeGreaterThan(50);
});
