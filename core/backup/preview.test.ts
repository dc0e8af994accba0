import { expect, test } from "vitest";
import { MemorySource } from "../testing/memory-source.ts";
import { MemoryStore } from "../testing/memory-store.ts";
import { previewBackup } from "./preview.ts";
import { snapshotBaseline } from "./snapshot-baseline.ts";

const namesOf = ({ changes }) =>
  Object.fromEntries(
    Object.entries(changes).map(([kind, { examples }]) => [kind, examples.map(({ path }) => path)]),
  );

test("sorts files into added, changed, removed, hidden and unreadable, and reads none", async () => {
  const { reader } = await new MemoryStore().backUp({
    "caf\xe9": "",
    "d/a.lnk": "",
    "d/grown": "1",
    "d/same": "1",
    "gone/deep/a": "123",
    link: { link: "d" },
    locked: "1",
    swap: "1",
    touched: "1",
  });
  const source = new MemorySource({
    "d/grown": "12",
    "d/same": "1",
    "d/x.tmp": "",
    locked: { content: "", kind: "unreadable", message: "no" },
    "swap/inner": "1234",
    touched: { content: "1", mtime: { seconds: 1_700_000_000, nanos: 1e6 } },
  });
  source.blindSpot = { caveat: "", patterns: ["*.lnk"] };
  const baseline = snapshotBaseline(reader, 1_800_000_000);
  const preview = await previewBackup({ source, previous: reader, baseline, excludes: ["*.tmp"] });
  expect(namesOf(preview)).toEqual({
    added: ["swap/inner"],
    changed: ["d/grown", "touched"],
    removed: ["gone/deep/a", "swap"],
    hidden: ["d/a.lnk", "caf\xe9", "link"],
    unreadable: ["locked"],
  });
  expect(preview).toMatchObject({ files: 4, bytes: 8, toRead: { files: 3, bytes: 7 }, excluded: 1 });
  expect(source.reads).toEqual([]);
});

test("without a snapshot everything is added, and only the first are named", async () => {
  const source = new MemorySource(
    Object.fromEntries(Array.from({ length: 600 }, (_, index) => [index, "x"])),
  );
  const { added } = (await previewBackup({ source, previous: undefined })).changes;
  expect([added.count, added.bytes, added.examples.length]).toEqual([600, 600, 500]);
});
