import { expect, test } from "vitest";
import { packBatch, packListings, packWrites, unpackBatch, unpackListings, unpackWrites } from "./packing.ts";

const full = {
  mode: 0o4755,
  owner: { uid: 2 ** 32 - 2, gid: 0 },
  mtime: { seconds: -1, nanos: 999_999_999 },
  size: 2 ** 40,
  stamp: "\xff\0stamp",
  isFresh: true,
};
const bare = { size: 0, stamp: "s", isFresh: false };
const locked = { kind: "unreadable", message: "permission denied" };

test("listings cross between threads unchanged", () => {
  const listings = [
    [
      { kind: "file", name: "a\xff", ...full },
      { kind: "dir", name: "b", mode: 0o700 },
      { kind: "file", name: "linked", inode: "1:2", ...full },
      { name: "c", ...locked },
    ],
    locked,
    [],
    [{ kind: "file", name: "d", ...bare }],
  ];
  expect(
    unpackListings(
      structuredClone(packListings((pack) => listings.map((listing) => listing.map?.(pack) ?? listing))),
    ),
  ).toEqual(listings);
});

test("so does a batch that was read", () => {
  const chunks = (...ids) => ids.map((id, index) => ({ id, size: index + 1 }));
  const batch = {
    data: Uint8Array.of(1, 2, 3, 4),
    results: [
      { kind: "read", start: 0, chunks: chunks("a", "b"), isEnd: false, state: full },
      locked,
      { kind: "read", start: 3, chunks: [], isEnd: true, state: bare },
      { kind: "read", start: 3, chunks: chunks("c"), isEnd: true, state: full },
    ],
  };
  expect(unpackBatch(structuredClone(packBatch(batch)))).toEqual(batch);
});

test("and so do the files to write", () => {
  const files = [full, bare].map(({ stamp, isFresh, ...fields }, start) => ({
    path: stamp,
    exists: isFresh,
    start,
    entry: { kind: "file", ...fields },
  }));
  expect(unpackWrites(structuredClone(packWrites(files)))).toMatchObject(files);
});
