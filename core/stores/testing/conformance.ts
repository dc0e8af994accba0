import { describe, expect, test } from "vitest";
import { mapLimited } from "../../concurrency.ts";
import { newId } from "../../ids.ts";
import { describeHandle } from "../../targets/testing/conformance.ts";
import type { TargetStore } from "../store.ts";
import { bytesOf, failure, hashOf, listAll, MIB, namesIn, noise, streamOf, textOf } from "./bodies.ts";

const AWKWARD_NAMES = [
  "with space",
  " padded ",
  "100%",
  "%2e%2e",
  "a%20b",
  "a#b",
  "a?b=c",
  "a+b",
  `"double" 'single'`,
  "line\nbreak",
  "<tag> & co&x;",
  "semi;colon,(1)*!~",
  "0123",
  "caf\u00e9",
  "cafe\u0301",
  "日本語 🎒",
];

/**
 * What every target must do. `open` gives the store for a job's folder on one and the same target.
 * `unroutable` matches the names that the test's server cannot take.
 */
export function describeStore(name: string, open: (folder: string) => TargetStore, unroutable?: RegExp) {
  const awkward = AWKWARD_NAMES.filter((name) => !unroutable?.test(name));
  const fresh = () => open(newId(Date.now()));

  describe(name, () => {
    test("gives back what was put, as bytes or as a stream, and replaces it", async () => {
      const store = fresh();
      const large = noise(MIB);
      await store.put("a/b/c", bytesOf("first"));
      await store.put("a/b/c", bytesOf("2nd"), hashOf(bytesOf("2nd")));
      await store.put("stream", streamOf(large), hashOf(large));
      await store.put("empty", streamOf(new Uint8Array()));
      expect(textOf(await store.get("a/b/c"))).toBe("2nd");
      expect(hashOf(await store.get("stream"))).toBe(hashOf(large));
      expect(textOf(await store.get("empty"))).toBe("");
      expect(await store.get("a/none")).toBeUndefined();
      expect(await store.get("none/none")).toBeUndefined();
      expect(await mapLimited(["a/b/c", "empty", "a/b", "a/none"], 1, (key) => store.has(key))).toEqual([
        true,
        true,
        false,
        false,
      ]);
      expect(await listAll(store, "")).toEqual({
        objects: [
          { name: "empty", size: 0 },
          { name: "stream", size: MIB },
        ],
        folders: ["a"],
      });
      expect(await namesIn(store, "none")).toEqual([]);
    });

    test("reads ranges, short where they pass the end", async () => {
      const store = fresh();
      await store.put("digits", bytesOf("0123456789"));
      await store.put("empty", new Uint8Array());
      const read = async (offset: number, length: number, key = "digits") =>
        textOf(await store.get(key, { offset, length }));
      expect([await read(0, 1), await read(3, 4), await read(8, 5), await read(0, 99)]).toEqual([
        "0",
        "3456",
        "89",
        "0123456789",
      ]);
      expect([await read(10, 1), await read(50, 5), await read(2, 0), await read(0, 5, "empty")]).toEqual([
        "",
        "",
        "",
        "",
      ]);
      expect(await read(0, 5, "none")).toBeUndefined();
    });

    test("stores a body that is too large for one request", async () => {
      const store = fresh();
      const large = noise(21 * MIB + 17);
      await store.put("large", streamOf(large), hashOf(large));
      expect(hashOf(await store.get("large"))).toBe(hashOf(large));
    });

    test("never counts a stump as stored, nor lets it replace an object", async () => {
      const store = fresh();
      await store.put("kept", bytesOf("old"));
      const bytes = noise(MIB);
      const error = new Error("the source broke");
      for (const key of ["kept", "new"]) {
        await expect(store.put(key, streamOf(bytes, { length: 2 * MIB, error }))).rejects.toBe(error);
        await expect(store.put(key, streamOf(bytes, { error }))).rejects.toBe(error);
        for (const length of [0, 300_001, MIB + 1])
          await expect(store.put(key, streamOf(bytes, { length }))).rejects.toThrow(/were announced/);
        for (const body of [bytes, streamOf(bytes)])
          await expect(store.put(key, body, hashOf(bytesOf("other")))).rejects.toMatchObject({
            code: "invalid_pack",
          });
      }
      expect(textOf(await store.get("kept"))).toBe("old");
      expect(await store.has("new")).toBe(false);
    });

    test("keeps awkward names apart, in listings too", async () => {
      const store = fresh();
      await store.put("files/padded", bytesOf("bystander"));
      for (const name of awkward) {
        await store.put(`files/${name}`, bytesOf(name));
        await store.put(`folders/${name}/${name}`, bytesOf(name));
      }
      expect(await namesIn(store, "files")).toEqual([...awkward, "padded"].sort());
      expect((await listAll(store, "folders")).folders).toEqual(awkward.toSorted());
      for (const name of awkward) {
        expect(textOf(await store.get(`files/${name}`))).toBe(name);
        expect(await namesIn(store, `folders/${name}`)).toEqual([name]);
      }
      await store.delete(awkward.map((name) => `files/${name}`));
      expect(await store.removeFolder("folders", "none")).toBe(true);
      expect(await namesIn(store, "files")).toEqual(["padded"]);
      expect(await namesIn(store, "")).toEqual(["files/"]);
    });

    test("refuses keys that could name another path", async () => {
      const store = fresh();
      await store.put("kept", bytesOf("x"));
      for (const key of ["/", "/a", "a//b", ".", "..", "../other", "a/../kept", "a\0b", "\ud800"]) {
        for (const attempt of [
          () => store.put(key, bytesOf("x")),
          () => store.get(key),
          () => store.has(key),
          () => store.delete(["kept", key]),
          () => store.list(key),
          () => store.removeFolder(key, "x"),
        ])
          await expect(attempt()).rejects.toMatchObject(failure("config"));
      }
      await expect(store.delete([""])).rejects.toMatchObject(failure("config"));
      expect(await namesIn(store, "")).toEqual(["kept"]);
    });

    test("deletes exactly what is named, and counts what is gone as deleted", async () => {
      const folder = newId(Date.now());
      const [store, neighbour] = [open(folder), open(`${folder}0`)];
      for (const key of ["a", "ab", "run/x", "run/deep/y", "run2/x", "run.meta.json"])
        await store.put(key, bytesOf(key));
      await neighbour.put("run/x", bytesOf("x"));
      await store.delete(["a", "never", "no/folder"]);
      await store.delete(["a"]);
      await store.delete([]);
      expect([await store.removeFolder("run", "x"), await store.removeFolder("run", "x")]).toEqual([
        true,
        true,
      ]);
      expect(await namesIn(store, "")).toEqual(["ab", "run.meta.json", "run2/"]);
      expect(await neighbour.has("run/x")).toBe(true);
      await store.put("run/deep/y", bytesOf("again"));
      expect(await namesIn(store, "run/deep")).toEqual(["y"]);
    });

    test("lists 1,001 objects under one prefix, and removes them with the marked one last", {
      timeout: 300_000,
    }, async () => {
      const store = fresh();
      const names = Array.from({ length: 1001 }, (_, index) => `n${String(index).padStart(4, "0")}`);
      await mapLimited(names, 8, (name) => store.put(`many/${name}`, new Uint8Array(1)));
      expect(await namesIn(store, "many")).toEqual(names);
      while (!(await store.removeFolder("many", "n0000"))) expect(await store.has("many/n0000")).toBe(true);
      expect(await namesIn(store, "")).toEqual([]);
    });

    describeHandle(open);
  });
}
